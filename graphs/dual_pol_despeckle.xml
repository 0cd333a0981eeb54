<graph id="Graph">
  <version>1.0</version>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters>
      <file>${input}</file>
    </parameters>
  </node>
  <node id="Subswath-Selection">
    <operator>Subswath-Selection</operator>
    <sources>
      <sourceProduct refid="Read"/>
    </sources>
    <parameters/>
  </node>
  <node id="Fuzzy-Pol-Despeckle">
    <operator>Fuzzy-Pol-Despeckle</operator>
    <sources>
      <sourceProduct refid="Subswath-Selection"/>
    </sources>
    <parameters>
      <mode>adaptive</mode>
      <combination>156</combination>
      <outputParameters>false</outputParameters>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Fuzzy-Pol-Despeckle"/>
    </sources>
    <parameters>
      <file>${output}</file>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>A despeckled C2 matrix, with its phase, from a dual-polarised SLC or C2 product.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Subswath-Selection">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Fuzzy-Pol-Despeckle">
      <displayPosition x="310.0" y="50.0"/>
    </node>
    <node id="Write">
      <displayPosition x="500.0" y="50.0"/>
    </node>
  </applicationData>
</graph>
