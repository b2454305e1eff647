# yaml-language-server: $schema=../../schemas/controllers.schema.json
# One MoveIt plans and makes the moves of two arms. A payload looks like {joints: [0, -1.2, 1.4, 0, 1.5, 0]}.
left:
  operations:
    default: &plan_and_move
      action: /move_action
      type: moveit_msgs/action/MoveGroup
      exclusive: move_group   # It follows one goal at a time, and any cancel stops that one.
      goal:
        request: &request
          group_name: left_arm
          allowed_planning_time: 5
          max_velocity_scaling_factor: 0.5
          max_acceleration_scaling_factor: 0.5
          start_state: {is_diff: true}
          goal_constraints:
            # A joint of the group that is not listed may end anywhere.
            - joint_constraints:
                - &near {joint_name: left_joint_1, position: "${payload.joints.0}", tolerance_above: 0.001, tolerance_below: 0.001, weight: 1}
                - {<<: *near, joint_name: left_joint_2, position: "${payload.joints.1}"}
                - {<<: *near, joint_name: left_joint_3, position: "${payload.joints.2}"}
                - {<<: *near, joint_name: left_joint_4, position: "${payload.joints.3}"}
                - {<<: *near, joint_name: left_joint_5, position: "${payload.joints.4}"}
                - {<<: *near, joint_name: left_joint_6, position: "${payload.joints.5}"}
        planning_options: &options
          planning_scene_diff: {is_diff: true, robot_state: {is_diff: true}}
      success: {error_code.val: 1}
      timeout: 60   # Longer than any planning and move.
      # PLANNING_FAILED and GOAL_IN_COLLISION. With `replan`, they could also come after a move.
      clear: {error_code.val: [-1, -12]}
right:
  operations:
    default:
      <<: *plan_and_move
      goal:
        request:
          <<: *request
          group_name: right_arm
          goal_constraints:
            - joint_constraints:
                - {<<: *near, joint_name: right_joint_1, position: "${payload.joints.0}"}
                - {<<: *near, joint_name: right_joint_2, position: "${payload.joints.1}"}
                - {<<: *near, joint_name: right_joint_3, position: "${payload.joints.2}"}
                - {<<: *near, joint_name: right_joint_4, position: "${payload.joints.3}"}
                - {<<: *near, joint_name: right_joint_5, position: "${payload.joints.4}"}
                - {<<: *near, joint_name: right_joint_6, position: "${payload.joints.5}"}
        planning_options: *options
