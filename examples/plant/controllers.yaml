# An action server, a PLC and a person. The demo gives its PLC a free port in place of 4840.
arm:
  operations:
    handle:
      action: arm/work
      type: rulega_ros/action/DemoWork
      goal:
        part: "${payload.part}"
        fixture: "${granted.fixture}"
        label: "${task}/${operation}"
        seconds: "${duration}"
      success: {error_code: 0}
press:
  operations:
    default:
      opcua: "opc.tcp://127.0.0.1:4840"
      node: "ns=2;s=Press"
      heartbeat: Heartbeat
      inputs: {Job: "${task}/${operation}", Force: "${payload.force}"}
      timeout: 30
packer:
  operations:
    default: {manual: "Pack ${task} in a ${payload.box} box"}
