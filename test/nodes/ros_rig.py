"""A cell on real ROS: the scheduler, in this process or its own, and peers of plain messages."""

import json
import os
import signal
import subprocess
import sys
import time
import uuid

import pytest
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from rulega_ros.formats import load_cell
from rulega_ros.model.checker import violations
from rulega_ros.model.plan import Assignment
from rulega_ros.model.plan import Plan as ModelPlan
from rulega_ros.model.problem import Problem
from rulega_ros.msg import AssemblyTask, DispatchCommand, Operation, Plan, RobotStatus, TaskStatus
from rulega_ros.nodes.conversions import task_from_message, time_from_message, time_to_message
from rulega_ros.nodes.scheduler.node import Scheduler
from rulega_ros.nodes.transport import receiving_by_udp
from rulega_ros.srv import CancelTask, ResolveOperation, SetResource, SubmitTask

PATIENCE = 60
TWO_ROBOTS = {"robots": {"left": {}, "right": {}}, "resources": {"zone": 1}}
ONE_ROBOT = {"robots": {"left": {}}}
# On a loaded machine nobody may seem silent, and no command expire, unless a test wants that.
CALM = {"heartbeat_timeout": 120, "command_expiry": 120, "search_time": 0.05}
LATCHED = DurabilityPolicy.TRANSIENT_LOCAL
SERVICES = {
    "submit_task": SubmitTask,
    "cancel_task": CancelTask,
    "resolve_operation": ResolveOperation,
    "set_resource": SetResource,
    "pause": Trigger,
    "resume": Trigger,
}


def operation(name, duration=0.02, *after, **keys):
    return Operation(id=name, duration=float(duration), after=list(after), **keys)


def task(name, *operations, **keys):
    return AssemblyTask(id=name, operations=list(operations or [operation("only")]), **keys)


def chain(name, length, duration=0.02):
    later = (operation(f"o{n}", duration, f"o{n - 1}") for n in range(1, length))
    return task(name, operation("o0", duration), *later)


def check_record(cell, tasks, record):
    """What the robots did is each operation once, in order and within every capacity."""
    problem = Problem(cell=cell, tasks=tuple(tasks))
    assert violations(problem, ModelPlan(operations=tuple(record)), as_run=True) == []


class Process:
    """A program with its output in a file, in a process group of its own."""

    def __init__(self, command, log, **options):
        self.log = log
        with open(log, "wb") as output:
            self.popen = subprocess.Popen(
                command, stdout=output, stderr=subprocess.STDOUT, start_new_session=True, **options
            )

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    @property
    def has_exited(self):
        return self.popen.poll() is not None

    def kill(self):
        if not self.has_exited:
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()


class Rig:
    """Nothing runs except inside ``wait``, ``idle`` and ``call``."""

    def __init__(self, folder, namespace, shared=None):
        self.folder, self.namespace = folder, namespace
        if shared:
            self.context, self.executor = shared.context, shared.executor
        else:
            self.context = rclpy.Context()
            rclpy.init(args=[], context=self.context)
            self.executor = SingleThreadedExecutor(context=self.context)
        self._is_guest = bool(shared)
        self.nodes, self.processes = [], []
        self.commands, self.reports, self.record, self.submitted = [], [], [], {}
        self.plan, self.simulated_ms = Plan(), None
        self.cell_file = folder / f"{namespace.strip('/')}.json"
        self.set_cell(TWO_ROBOTS)
        # Fast DDS can crash as it closes a port in shared memory whose sender we have just killed.
        with receiving_by_udp():
            self.node = node = self.add(rclpy.create_node("rig", **self.options()))
        self.tasks = node.create_publisher(AssemblyTask, "tasks", 2000)
        self._clock = node.create_publisher(Clock, "clock", 1)
        self._clients = {}
        node.create_subscription(DispatchCommand, "dispatch", self.commands.append, 1000)
        statuses, plans = (QoSProfile(depth=depth, durability=LATCHED) for depth in (5000, 1))
        node.create_subscription(TaskStatus, "task_status", self.reports.append, statuses)
        node.create_subscription(Plan, "plan", lambda plan: setattr(self, "plan", plan), plans)

    def close(self):
        for process in self.processes:
            process.kill()
        for node in self.nodes[::-1]:
            self.remove(node)
        if not self._is_guest:
            self.executor.shutdown()
            rclpy.shutdown(context=self.context)

    def set_cell(self, content):
        self.cell_file.write_text(json.dumps(content))
        self.cell = load_cell(self.cell_file)

    def options(self, **values):
        return {
            "context": self.context,
            "namespace": self.namespace,
            "cli_args": ["--ros-args", "-r", f"/clock:={self.namespace}/clock"],
            "parameter_overrides": [Parameter(name, value=each) for name, each in values.items()],
        }

    def add(self, node):
        self.nodes.append(node)
        self.executor.add_node(node)
        return node

    def remove(self, node):
        self.nodes.remove(node)
        self.executor.remove_node(node)
        node.destroy_node()

    def scheduler(self, **values):
        return self.add(
            Scheduler(**self.options(**{"cell": str(self.cell_file), **CALM, **values}))
        )

    def run(self, *command, **options):
        log = self.folder / f"{uuid.uuid4().hex}.log"
        self.processes.append(Process([str(word) for word in command], log, **options))
        return self.processes[-1]

    def scheduler_process(self, *remappings, launcher=None, **values):
        words = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        for remapping in remappings:
            words += ["-r", remapping]
        for name, value in {"cell": str(self.cell_file), **CALM, **values}.items():
            words += ["-p", f"{name}:={json.dumps(value)}"]
        return self.run(sys.executable, *launcher or ("-m", "rulega_ros.nodes.scheduler"), *words)

    def robots(self, **options):
        return [PlainRobot(self, name, **options) for name in self.cell.robots]

    def start(self, cell=None, *, robots=None, **values):
        """A scheduler that has heard all of its robots. Returns the robots."""
        if cell:
            self.set_cell(cell)
        self.scheduler(**values)
        started = self.robots(**robots or {})
        self.wait_until_ready()
        return started

    def wait_until_ready(self):
        self.wait(lambda: self.plan.robots and not self.plan.halted)

    def wait(self, condition, patience=PATIENCE):
        deadline = time.monotonic() + patience
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = [process.output[-2000:] for process in self.processes[-2:]]
                reports = [(each.task_id, each.state, each.reason) for each in self.reports[-5:]]
                pytest.fail(f"timed out; halted: {self.plan.halted!r}; {reports}; {logs}")
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def idle(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end)

    def call(self, name, kind=None, /, **fields):
        kind = kind or SERVICES[name]
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, name)
        self.wait(self._clients[name].service_is_ready)
        future = self._clients[name].call_async(kind.Request(**fields))
        self.wait(future.done)
        return future.result()

    def submit(self, message):
        answer = self.call("submit_task", task=message)
        assert answer.success, answer.message
        self.submitted[message.id] = message

    def publish(self, message):
        self.wait(self.tasks.get_subscription_count)
        self.submitted[message.id] = message
        self.tasks.publish(message)

    def report(self, name):
        return next((each for each in self.reports[::-1] if each.task_id == name), TaskStatus())

    def wait_for(self, name, state):
        self.wait(lambda: self.report(name).state == state)
        return self.report(name)

    def finish(self, *names):
        """Wait until the tasks have succeeded, and check the robots' record of them."""
        for name in names:
            self.wait_for(name, TaskStatus.SUCCEEDED)
        tasks = [task_from_message(self.submitted[name]) for name in names]
        check_record(self.cell, tasks, [each for each in self.record if each.task in names])

    def now_ms(self):
        return time.time_ns() // 1_000_000 if self.simulated_ms is None else self.simulated_ms

    def set_clock(self, seconds):
        self.simulated_ms = round(seconds * 1000)
        self._clock.publish(Clock(clock=time_to_message(self.simulated_ms)))


class PlainRobot:
    """A controller written from the messages alone. With ``manual``, the test ends each command."""

    def __init__(self, rig, name, *, manual=False, qos=100, delay=0.0):
        self.rig, self.name, self.manual, self.delay = rig, name, manual, delay
        self.status = RobotStatus(robot=name, boot_id=uuid.uuid4().hex, state=RobotStatus.AVAILABLE)
        self.command, self.deaf, self.mute = None, False, False
        self._began, self._agenda, self._partners = 0.0, [], {}
        self.publisher = rig.node.create_publisher(RobotStatus, "robot_status", qos)
        rig.node.create_subscription(DispatchCommand, "dispatch", self._receive, 100)
        rig.node.create_subscription(RobotStatus, "robot_status", self._hear_partner, qos)
        self._timer = rig.node.create_timer(0.01, self._work)
        self._timer.cancel()
        rig.node.create_timer(0.1, self.say)

    @property
    def is_running(self):
        return self.status.command_state == RobotStatus.RUNNING

    def say(self, **changes):
        for name, value in changes.items():
            setattr(self.status, name, value)
        if not self.mute:
            fields = {n: getattr(self.status, n) for n in self.status.get_fields_and_field_types()}
            self._after(self.delay, lambda: self.publisher.publish(RobotStatus(**fields)))

    def end(self, result=RobotStatus.SUCCEEDED, **changes):
        command = self.command
        first = all(self.name < partner for partner in command.partners)
        if result == RobotStatus.SUCCEEDED and command.kind == DispatchCommand.EXECUTE and first:
            # By a clock that no test sets.
            times = round(self._began * 1000), round(time.monotonic() * 1000)
            robots = (self.name, *command.partners)
            self.rig.record.append(
                Assignment(command.task_id, command.operation_id, *times, robots)
            )
        self.say(command_state=result, **changes)

    def _after(self, seconds, action):
        if seconds:
            self._agenda.append((time.monotonic() + seconds, action))
            if self._timer.is_canceled():
                self._timer.reset()
        else:
            action()

    def _work(self):
        for entry in [entry for entry in self._agenda if entry[0] <= time.monotonic()]:
            self._agenda.remove(entry)
            entry[1]()
        if not self._agenda:
            self._timer.cancel()

    def _receive(self, command):
        if (command.robot, command.boot_id) == (self.name, self.status.boot_id) and not self.deaf:
            self._after(self.delay, lambda: self._obey(command))

    def _obey(self, command):
        cancel, status = command.kind == DispatchCommand.CANCEL, self.status
        is_open = status.command_state in (RobotStatus.ACCEPTED, RobotStatus.RUNNING)
        if command.command_id > status.command_id:
            self.command = command
            expired = self.rig.now_ms() > time_from_message(command.expires)
            refused = cancel or expired or status.state != RobotStatus.AVAILABLE
            state = RobotStatus.CANCELED if refused else RobotStatus.ACCEPTED
            self.say(command_id=command.command_id, command_state=state)
            self._begin_if_all_took_it()
        elif cancel and command.command_id == status.command_id and is_open:
            self.end(RobotStatus.CANCELED)

    def _hear_partner(self, status):
        self._partners[status.robot] = status.command_id
        self._begin_if_all_took_it()

    def _begin_if_all_took_it(self):
        command = self.command
        if self.status.command_state != RobotStatus.ACCEPTED:
            return
        if all(self._partners.get(name) == command.command_id for name in command.partners):
            self._began = time.monotonic()
            self.say(command_state=RobotStatus.RUNNING)
            if not self.manual:
                self._after(time_from_message(command.duration) / 1000, lambda: self._done(command))

    def _done(self, command):
        if command is self.command and self.is_running:
            self.end()


@pytest.fixture
def rig(tmp_path, namespace):
    made = Rig(tmp_path, namespace)
    yield made
    made.close()
