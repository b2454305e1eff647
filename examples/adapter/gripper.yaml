# yaml-language-server: $schema=../../schemas/controllers.schema.json
# ros2_control's parallel_gripper_action_controller. The payload of a grip looks like {effort: 40}.
# The controller uses an effort only if its max_effort_interface is set.
gripper:
  operations:
    grip:
      action: /gripper_controller/gripper_cmd
      type: control_msgs/action/ParallelGripperCommand
      goal: {command: {name: [finger_joint], position: [0], effort: ["${payload.effort}"]}}
      # Fingers that close all the way hold nothing. The controller needs allow_stalling: true.
      success: {stalled: true, state.position.0: {above: 0.002}}
      timeout: 10
    release:
      action: /gripper_controller/gripper_cmd
      type: control_msgs/action/ParallelGripperCommand
      goal: {command: {name: [finger_joint], position: [0.04], effort: [40]}}
      success: {reached_goal: true}
      timeout: 10
