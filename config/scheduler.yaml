# The scheduler's parameters, at their defaults. Copy this file, change what you need, and pass it:
#   ros2 launch rulega_ros cell.launch.py cell:=cell.yaml params_file:=scheduler.yaml
/**:
  ros__parameters:
    # Path of the cell file. Required.
    cell: ""
    # Path of the journal. Empty: one for this domain and namespace, under the ROS home folder.
    # ':memory:': none, so a restart forgets all work.
    journal: ""
    # Days for which the history keeps what has happened. 0: forever.
    history_days: 365.0
    # Configure and activate at start. False leaves that to a lifecycle manager.
    autostart: true

    # Seconds without a status after which a robot is silent.
    heartbeat_timeout: 3.0
    # Seconds after its start time at which an unstarted command expires.
    command_expiry: 5.0
    # Seconds before an unacknowledged command is sent again. The wait doubles, up to four times
    # this.
    resend_interval: 0.5
    # How often a failed operation is tried again before an operator is asked.
    max_retries: 3
    # An operator is told when a command has run this many times its duration, plus overrun_grace.
    # 0: never.
    overrun_factor: 3.0
    # Seconds that are added to the limit that overrun_factor sets.
    overrun_grace: 30.0

    # Seconds that work may be off its planned time before a re-plan.
    drift_tolerance: 1.0
    # Work that starts within this many seconds counts as about to start.
    steady_horizon: 5.0
    # Work that is about to start is moved only to gain this fraction of the time that is left.
    steady_gain: 0.02
    # Once the oldest task has waited this many seconds after its release, only four more tasks may
    # overtake it. 0: any number may.
    max_task_age: 600.0
    # A 'within' is opened only if its second operation can start this many seconds before it
    # closes. In a tight window, half of the spare time is enough.
    window_margin: 1.0
    # A task is refused if a 'within' leaves fewer seconds than this in which to receive a result
    # and send the next command.
    shortest_window: 0.01
    # Plan with the measured times instead of the stated ones.
    learn_durations: false

    # About this many operations are planned in detail. It is a quarter as many with places, spans,
    # windows, outcomes, or keys of the process such as stock and shifts. The rest waits in the
    # backlog. 0: all in detail.
    horizon: 300
    # 'auto', or 'ga1' for GA1+A1 alone.
    algorithm: "auto"
    # Seconds for a round of search. 0: plans are only repaired.
    search_time: 1.0
    # Seconds for the first round after a change. An idle cell waits for it.
    first_search_time: 0.2
    # Search goes idle after this many rounds in a row with no gain.
    search_rounds: 3
    # Threads for the search. 0: all cores but one.
    search_threads: 0
    # A budget of schedules for each round. 0: none.
    max_schedules: 0
    # Seed of the search's random numbers.
    seed: 0

    # Most operations in all open tasks together.
    max_operations: 10000
    # Most robots in the cell.
    max_robots: 64
    # Most places in the cell.
    max_places: 200
    # Largest payload of an operation.
    max_payload_bytes: 16384
    # Most characters in a name.
    max_name_length: 128
    # Longest duration, wait, release or due time.
    max_seconds: 10000000.0
    # Largest capacity of a resource.
    max_units: 10000
    # Largest priority, positive or negative.
    max_priority: 1000000
