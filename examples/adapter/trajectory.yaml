# yaml-language-server: $schema=../../schemas/controllers.schema.json
# ros2_control's joint_trajectory_controller. A payload looks like {joints: [0, -1.2, 1.4, 0, 1.5, 0]}.
#
# There is no `recover`: after an abort the arm may have hit something, or be another client's.
# There is no `clear`: this controller also answers INVALID_GOAL (-1) when it is preempted or
# deactivated in mid-move.
arm:
  operations:
    default:
      action: /joint_trajectory_controller/follow_joint_trajectory
      type: control_msgs/action/FollowJointTrajectory
      goal:
        trajectory:
          joint_names: [joint_1, joint_2, joint_3, joint_4, joint_5, joint_6]
          points:
            # With positions alone, the arm would start and stop at full speed.
            - {positions: "${payload.joints}", velocities: [0, 0, 0, 0, 0, 0], time_from_start: "${duration}"}
        # By default the controller checks no position, so a blocked arm would succeed. It falls
        # back on its defaults if one of these names is not among its joints.
        path_tolerance:
          - {name: joint_1, position: 0.2}
          - {name: joint_2, position: 0.2}
          - {name: joint_3, position: 0.2}
          - {name: joint_4, position: 0.2}
          - {name: joint_5, position: 0.2}
          - {name: joint_6, position: 0.2}
        goal_tolerance:
          - {name: joint_1, position: 0.01}
          - {name: joint_2, position: 0.01}
          - {name: joint_3, position: 0.01}
          - {name: joint_4, position: 0.01}
          - {name: joint_5, position: 0.01}
          - {name: joint_6, position: 0.01}
        goal_time_tolerance: 1   # With 0, it would wait for ever for the arm to arrive.
      success: {error_code: 0}
      # Longer than any move. Some releases never end a goal once the controller is deactivated.
      timeout: 20
