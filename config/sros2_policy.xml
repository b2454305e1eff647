<?xml version="1.0" encoding="UTF-8"?>
<!-- An SROS 2 policy for a cell in the namespace /cell. See docs/how-to/secure-a-cell.md: it is untried. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/cell/scheduler">
      <profiles>
        <profile ns="/cell" node="scheduler">
          <topics subscribe="ALLOW">
            <topic>robot_status</topic>
            <topic>tasks</topic>
            <topic>/clock</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>dispatch</topic>
            <topic>plan</topic>
            <topic>production</topic>
            <topic>task_status</topic>
            <topic>~/transition_event</topic>
            <topic>/diagnostics</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <services reply="ALLOW">
            <service>backup_journal</service>
            <service>cancel_task</service>
            <service>check_command</service>
            <service>get_order</service>
            <service>get_task</service>
            <service>limit_resource</service>
            <service>operate</service>
            <service>order_task</service>
            <service>pause</service>
            <service>read_events</service>
            <service>read_history</service>
            <service>reload_cell</service>
            <service>relocate_part</service>
            <service>resolve_operation</service>
            <service>resume</service>
            <service>set_paused</service>
            <service>set_resource</service>
            <service>set_robot</service>
            <service>set_unit</service>
            <service>settle_operation</service>
            <service>stop_task</service>
            <service>submit_task</service>
            <service>update_task</service>
            <service>~/*</service>
          </services>
          <services request="ALLOW">
            <service>adapters/*</service>
          </services>
          <actions execute="ALLOW">
            <action>run_task</action>
          </actions>
        </profile>
      </profiles>
    </enclave>

    <!-- One for each controller. Add the topics that drive its robot. -->
    <enclave path="/cell/left_controller">
      <profiles>
        <profile ns="/cell" node="left_controller">
          <topics subscribe="ALLOW">
            <topic>dispatch</topic>
            <topic>robot_status</topic>
            <topic>/clock</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>robot_status</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <!-- Name here each action, service and topic that the controllers file does, and no other. -->
    <enclave path="/cell/adapter">
      <profiles>
        <profile ns="/cell" node="adapter">
          <topics subscribe="ALLOW">
            <topic>dispatch</topic>
            <topic>robot_status</topic>
            <topic>/clock</topic>
            <topic>/left/program_running</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>robot_status</topic>
            <topic>station_forms</topic>
            <topic>stations</topic>
            <topic>/left/vacuum</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <services request="ALLOW">
            <service>check_command</service>
            <service>/left/go_home</service>
          </services>
          <services reply="ALLOW">
            <service>adapters/*</service>
            <service>stations/*</service>
            <service>~/*</service>
          </services>
          <actions call="ALLOW">
            <action>/left/pick_place</action>
          </actions>
        </profile>
      </profiles>
    </enclave>

    <!-- A behaviour tree, or any program that orders products and does nothing else. -->
    <enclave path="/cell/orders">
      <profiles>
        <profile ns="/cell" node="orders">
          <topics publish="ALLOW">
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <services reply="ALLOW">
            <service>~/*</service>
          </services>
          <actions call="ALLOW">
            <action>run_task</action>
          </actions>
        </profile>
      </profiles>
    </enclave>

    <!-- The dashboard and the rulega command, whose node is _rulega_ and a random suffix. -->
    <enclave path="/cell/operator">
      <profiles>
        <profile ns="/cell" node="dashboard">
          <topics subscribe="ALLOW">
            <topic>plan</topic>
            <topic>production</topic>
            <topic>station_forms</topic>
            <topic>stations</topic>
            <topic>task_status</topic>
            <topic>/clock</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>tasks</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <services request="ALLOW">
            <service>backup_journal</service>
            <service>cancel_task</service>
            <service>get_order</service>
            <service>get_task</service>
            <service>limit_resource</service>
            <service>operate</service>
            <service>order_task</service>
            <service>pause</service>
            <service>read_events</service>
            <service>read_history</service>
            <service>reload_cell</service>
            <service>relocate_part</service>
            <service>resolve_operation</service>
            <service>resume</service>
            <service>set_paused</service>
            <service>set_resource</service>
            <service>set_robot</service>
            <service>set_unit</service>
            <service>settle_operation</service>
            <service>stop_task</service>
            <service>submit_task</service>
            <service>update_task</service>
            <service>stations/*</service>
            <service>scheduler/get_parameters</service>
          </services>
          <services reply="ALLOW">
            <service>~/*</service>
            <service>_rulega_*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>

    <!-- For rulega try and rulega probe. It can move any robot, so give its keys to few.
         Add each topic that the controllers file names under ready, for the probe to read. -->
    <enclave path="/cell/commissioning">
      <profiles>
        <profile ns="/cell" node="commissioning">
          <topics subscribe="ALLOW">
            <topic>plan</topic>
            <topic>production</topic>
            <topic>robot_status</topic>
            <topic>task_status</topic>
            <topic>/clock</topic>
            <topic>/diagnostics</topic>
            <topic>/left/program_running</topic>
          </topics>
          <topics publish="ALLOW">
            <topic>dispatch</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
          </topics>
          <services request="ALLOW">
            <service>backup_journal</service>
            <service>cancel_task</service>
            <service>get_order</service>
            <service>get_task</service>
            <service>limit_resource</service>
            <service>operate</service>
            <service>order_task</service>
            <service>pause</service>
            <service>read_events</service>
            <service>read_history</service>
            <service>reload_cell</service>
            <service>relocate_part</service>
            <service>resolve_operation</service>
            <service>resume</service>
            <service>set_paused</service>
            <service>set_resource</service>
            <service>set_robot</service>
            <service>set_unit</service>
            <service>settle_operation</service>
            <service>stop_task</service>
            <service>submit_task</service>
            <service>update_task</service>
            <service>scheduler/get_parameters</service>
          </services>
          <services reply="ALLOW">
            <service>~/*</service>
            <service>_rulega_*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
