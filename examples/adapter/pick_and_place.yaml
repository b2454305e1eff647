# yaml-language-server: $schema=../../schemas/controllers.schema.json
# A carry with the controllers of trajectory.yaml and gripper.yaml, which explain their settings.
# It serves an operation such as {id: load, duration: 16, skill: carry, from: feeder, to: bench}.
tables:
  home: [0, -1.57, 1.57, 0, 1.57, 0]
  poses:
    feeder: {above: [-0.8, -1.3, 1.4, 0, 1.5, 0], at: [-0.8, -1.1, 1.5, 0, 1.2, 0]}
    bench: {above: [0.9, -1.2, 1.2, 0, 1.6, 0], at: [0.9, -1.0, 1.3, 0, 1.3, 0]}
arm:
  operations:
    carry:
      timeout: 40
      steps:
        - &open
          action: /gripper_controller/gripper_cmd
          type: control_msgs/action/ParallelGripperCommand
          goal: {command: {name: [finger_joint], position: [0.04], effort: [40]}}
          success: {reached_goal: true}
        - &move
          id: approach
          action: /joint_trajectory_controller/follow_joint_trajectory
          type: control_msgs/action/FollowJointTrajectory
          goal: &tolerances
            trajectory:
              joint_names: &joints [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
              points:
                - {positions: "${tables.poses[from].above}", velocities: &still [0, 0, 0, 0, 0, 0], time_from_start: 3}
                - {positions: "${tables.poses[from].at}", velocities: *still, time_from_start: 4}
            goal_tolerance:
              - {name: joint_1, position: 0.01}
              - {name: joint_2, position: 0.01}
              - {name: joint_3, position: 0.01}
              - {name: joint_4, position: 0.01}
              - {name: joint_5, position: 0.01}
              - {name: joint_6, position: 0.01}
            path_tolerance:
              - {name: joint_1, position: 0.2}
              - {name: joint_2, position: 0.2}
              - {name: joint_3, position: 0.2}
              - {name: joint_4, position: 0.2}
              - {name: joint_5, position: 0.2}
              - {name: joint_6, position: 0.2}
            goal_time_tolerance: 1
          success: {error_code: 0}
        - <<: *open
          id: grip
          goal: {command: {name: [finger_joint], position: [0], effort: [40]}}
          success: {stalled: true, state.position.0: {above: 0.002}}
        - <<: *move
          id: transfer
          goal:
            <<: *tolerances
            trajectory:
              joint_names: *joints
              points:
                - {positions: "${tables.poses[from].above}", velocities: *still, time_from_start: 1}
                - {positions: "${tables.poses[to].above}", velocities: *still, time_from_start: 4}
                - {positions: "${tables.poses[to].at}", velocities: *still, time_from_start: 5}
        - {<<: *open, id: release}
        # Success frees the operation's zones, so the last step takes the arm out of them.
        - <<: *move
          id: retreat
          goal:
            <<: *tolerances
            trajectory:
              joint_names: *joints
              points:
                - {positions: "${tables.poses[to].above}", velocities: *still, time_from_start: 1}
                - {positions: "${tables.home}", velocities: *still, time_from_start: 4}
      values: {width: "${steps.grip.state.position.0}"}
