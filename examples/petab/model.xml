<?xml version="1.0" encoding="UTF-8"?>
<!-- A receptor that a ligand switches on, and that switches itself off. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="receptor">
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="resting" compartment="cell" initialConcentration="1"
               hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="active" compartment="cell" initialConcentration="0"
               hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ligand" value="0" constant="true"/>
      <parameter id="k_on" value="1" constant="true"/>
      <parameter id="k_off" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="switching" reversible="true">
        <listOfReactants>
          <speciesReference species="resting" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="active" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/>
              <ci>cell</ci>
              <apply><minus/>
                <apply><times/><ci>k_on</ci><ci>ligand</ci><ci>resting</ci></apply>
                <apply><times/><ci>k_off</ci><ci>active</ci></apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
