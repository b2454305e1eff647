# ros2_control's joint_trajectory_controller. A payload looks like {joints: [0, -1.2, 1.4, 0, 1.5, 0]}.
arm:
  operations:
    default:
      action: /joint_trajectory_controller/follow_joint_trajectory
      type: control_msgs/action/FollowJointTrajectory
      goal:
        trajectory:
          joint_names: &joints [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
          points:
            - {positions: "${payload.joints}", time_from_start: "${duration}"}
      success: {error_code: 0}
      # Only if this move is safe from wherever the arm may have stopped.
      recover:
        action: /joint_trajectory_controller/follow_joint_trajectory
        type: control_msgs/action/FollowJointTrajectory
        goal:
          trajectory:
            joint_names: *joints
            points:
              - {positions: [0, 0, 0, 0, 0, 0], time_from_start: 5}
        success: {error_code: 0}
