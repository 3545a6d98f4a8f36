<!-- A swarm wired without the planner: ros2 launch msrpa_ros by_hand.launch.xml -->
<launch>
  <arg name="scenario" default="$(dirname)/by_hand.scenario.yaml" description="A scenario with this file's graph."/>
  <arg name="out" default="" description="Folder for the results; by default a new one in results/."/>

  <group>
    <!-- The robot is simulated, so real ones on the network must not hear its commands. -->
    <set_env name="MSRPA_NETWORK" value="localhost"/>
    <set_remap from="tick" to="/tick"/>
    <set_remap from="ack" to="/ack"/>

    <group>
      <set_parameter name="scenario" value="$(var scenario)"/>
      <node pkg="msrpa_ros" exec="clock" output="screen"/>
      <node pkg="msrpa_ros" exec="monitor" output="screen" sigterm_timeout="60" on_exit="shutdown">
        <param name="out" value="$(var out)" type="str"/>
      </node>

      <!-- An agent's namespace says which one of the scenario it is. -->
      <group>
        <set_parameter name="robot" value="false"/>
        <node pkg="msrpa_ros" exec="agent" namespace="agent_1" output="screen"/>
        <node pkg="msrpa_ros" exec="agent" namespace="agent_2" output="screen"/>
        <node pkg="msrpa_ros" exec="agent" namespace="agent_3" output="screen"/>
      </group>

      <!-- Each edge of the graph is a remapping. -->
      <node pkg="msrpa_ros" exec="agent" namespace="agent_4" output="screen">
        <remap from="in_0" to="/agent_1/broadcast"/>
        <remap from="in_1" to="/agent_2/broadcast"/>
        <remap from="in_2" to="/agent_3/broadcast"/>
      </node>
    </group>

    <set_parameter name="rehearsal" value="true"/>
    <node pkg="msrpa_ros" exec="controller" namespace="agent_4" output="screen" respawn="true" respawn_max_retries="5">
      <param name="max_speed" value="1"/>
    </node>
    <node pkg="msrpa_ros" exec="robot" namespace="agent_4" output="screen" on_exit="shutdown"/>
  </group>
</launch>
