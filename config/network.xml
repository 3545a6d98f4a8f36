<?xml version="1.0" encoding="UTF-8"?>
<!-- The Fast DDS 3 profile of this package's nodes, where the user has none. -->
<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <profiles>
    <participant profile_name="network" is_default_profile="true">
      <rtps>
        <!-- ROS matches types by name. Looking them up slows a start, and has crashed one. -->
        <propertiesPolicy>
          <properties>
            <property><name>fastdds.type_propagation</name><value>disabled</value></property>
          </properties>
        </propertiesPolicy>
      </rtps>
    </participant>
  </profiles>
</dds>
