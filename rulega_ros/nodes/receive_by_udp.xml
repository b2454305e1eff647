<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS: be sent to by UDP, never through shared memory. transport.py says why. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="rulega_ros" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
      <!-- Fast DDS 2.14.5 tells a newcomer of itself only at its next announcement, 3 s apart. -->
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>1</sec><nanosec>0</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
