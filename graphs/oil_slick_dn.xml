<graph id="Graph">
  <version>1.0</version>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters>
      <file>${input}</file>
    </parameters>
  </node>
  <node id="Despeckle">
    <operator>Despeckle</operator>
    <sources>
      <sourceProduct refid="Read"/>
    </sources>
    <parameters>
      <filter>SAR-BM3D</filter>
      <iterations>1</iterations>
      <restoreMean>auto</restoreMean>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Despeckle"/>
    </sources>
    <parameters>
      <file>${output}</file>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>Only filters: the despeckled digital numbers of a Sentinel-1 GRD scene. oil_slicks outlines the slicks.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Despeckle">
      <displayPosition x="170.0" y="50.0"/>
    </node>
    <node id="Write">
      <displayPosition x="310.0" y="50.0"/>
    </node>
  </applicationData>
</graph>
