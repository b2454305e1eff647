# ros2_control's gripper action controller. The payload of a grip looks like {effort: 40}.
gripper:
  operations:
    grip:
      action: /gripper_controller/gripper_cmd
      type: control_msgs/action/GripperCommand
      goal: {command: {position: 0, max_effort: "${payload.effort}"}}
      # Fingers that close all the way hold nothing. The controller needs allow_stalling: true.
      success: {stalled: true}
    release:
      action: /gripper_controller/gripper_cmd
      type: control_msgs/action/GripperCommand
      goal: {command: {position: 0.04}}
      success: {reached_goal: true}
