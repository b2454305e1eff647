# MoveIt plans a move to joint positions, and makes it. A payload looks like {joints: [0, -1.2, 1.4]}.
arm:
  operations:
    default:
      action: /move_action
      type: moveit_msgs/action/MoveGroup
      goal:
        request:
          group_name: manipulator
          allowed_planning_time: 5
          max_velocity_scaling_factor: 0.5
          max_acceleration_scaling_factor: 0.5
          start_state: {is_diff: true}
          goal_constraints:
            - joint_constraints:
                - &near {joint_name: joint_1, position: "${payload.joints.0}", tolerance_above: 0.001, tolerance_below: 0.001, weight: 1}
                - {<<: *near, joint_name: joint_2, position: "${payload.joints.1}"}
                - {<<: *near, joint_name: joint_3, position: "${payload.joints.2}"}
        planning_options:
          planning_scene_diff: {is_diff: true, robot_state: {is_diff: true}}
      success: {error_code: {val: 1}}
