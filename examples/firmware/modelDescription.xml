<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="retarder" guid="{humpbench-example-retarder-1}"
                     description="The example firmware of humpbench, for one position of two retarders">
  <CoSimulation modelIdentifier="retarder" canHandleVariableCommunicationStepSize="true"
                canBeInstantiatedOnlyOncePerProcess="true" canNotUseMemoryManagementFunctions="true"/>
  <DefaultExperiment startTime="0" stepSize="0.05"/>
  <!-- An Integer's reference is its register in scan.c, and a Boolean's is its bit of the status word. -->
  <ModelVariables>
    <ScalarVariable name="stage_a" valueReference="200" causality="output" variability="discrete" initial="exact"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="stage_b" valueReference="201" causality="output" variability="discrete" initial="exact"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="tick" valueReference="100" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="time_ms" valueReference="103" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="radar_ckmh" valueReference="105" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="axles_in" valueReference="106" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="axles_out" valueReference="107" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="cut" valueReference="108" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="target_ckmh" valueReference="109" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="axles" valueReference="110" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="mass_100kg" valueReference="111" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="length_cm" valueReference="112" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="axle_load_kg" valueReference="113" causality="input" variability="discrete"><Integer start="0"/></ScalarVariable>
    <ScalarVariable name="radar_fault" valueReference="0" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="occupied_a" valueReference="1" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="manual_a" valueReference="4" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="manual_b" valueReference="5" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="released_a" valueReference="6" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
    <ScalarVariable name="released_b" valueReference="7" causality="input" variability="discrete"><Boolean start="false"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="2" dependencies=""/>
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
