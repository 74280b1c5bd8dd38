<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-initiating-event name="loss_of_power" event-tree="loss_of_power">
    <attributes>
      <attribute name="ftgraph-name" value="&quot;loss of power&quot;"/>
      <attribute name="ftgraph-inline" value="true"/>
    </attributes>
    <parameter name="loss_of_power_frequency"/>
  </define-initiating-event>
  <define-event-tree name="loss_of_power">
    <define-functional-event name="diesel">
    </define-functional-event>
    <define-functional-event name="battery">
    </define-functional-event>
    <define-sequence name="S1">
      <attributes>
        <attribute name="ftgraph-others" value="{&quot;end_state&quot;: &quot;safe&quot;}"/>
      </attributes>
    </define-sequence>
    <define-sequence name="S2">
      <attributes>
        <attribute name="ftgraph-others" value="{&quot;end_state&quot;: &quot;safe&quot;}"/>
      </attributes>
    </define-sequence>
    <define-sequence name="S3">
      <attributes>
        <attribute name="ftgraph-others" value="{&quot;end_state&quot;: &quot;damage&quot;}"/>
      </attributes>
    </define-sequence>
    <initial-state>
      <fork functional-event="diesel">
        <path state="success">
          <collect-formula>
            <not>
              <gate name="diesel"/>
            </not>
          </collect-formula>
          <sequence name="S1"/>
        </path>
        <path state="failure">
          <collect-formula>
            <gate name="diesel"/>
          </collect-formula>
          <fork functional-event="battery">
            <path state="success">
              <collect-formula>
                <not>
                  <gate name="battery"/>
                </not>
              </collect-formula>
              <sequence name="S2"/>
            </path>
            <path state="failure">
              <collect-formula>
                <gate name="battery"/>
              </collect-formula>
              <sequence name="S3"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="model">
    <attributes>
      <attribute name="ftgraph-name" value="null"/>
    </attributes>
    <define-gate name="diesel">
      <or>
        <basic-event name="engine"/>
        <basic-event name="bus"/>
      </or>
    </define-gate>
    <define-basic-event name="engine">
      <float value="0.02"/>
    </define-basic-event>
    <define-basic-event name="cells">
      <float value="0.005"/>
    </define-basic-event>
    <define-gate name="battery">
      <or>
        <basic-event name="cells"/>
        <basic-event name="bus"/>
      </or>
    </define-gate>
    <define-basic-event name="bus">
      <parameter name="q_bus"/>
    </define-basic-event>
    <define-parameter name="q_bus">
      <float value="0.001"/>
    </define-parameter>
    <define-parameter name="loss_of_power_frequency">
      <attributes>
        <attribute name="ftgraph-name" value="&quot;loss of power frequency&quot;"/>
      </attributes>
      <float value="0.03"/>
    </define-parameter>
  </define-fault-tree>
</opsa-mef>
