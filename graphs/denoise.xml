<graph id="Graph">
  <version>1.0</version>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters>
      <file>${input}</file>
    </parameters>
  </node>
  <node id="Calibration">
    <operator>Calibration</operator>
    <sources>
      <sourceProduct refid="Read"/>
    </sources>
    <parameters>
      <outputSigmaBand>true</outputSigmaBand>
    </parameters>
  </node>
  <node id="Noise-Vector-Subtraction">
    <operator>Noise-Vector-Subtraction</operator>
    <sources>
      <sourceProduct refid="Calibration"/>
    </sources>
    <parameters>
      <correction>fitted</correction>
      <negativeValues>keep</negativeValues>
      <outputNoise>false</outputNoise>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Noise-Vector-Subtraction"/>
    </sources>
    <parameters>
      <file>${output}</file>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>Calibrated backscatter with the thermal noise removed.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Calibration">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Noise-Vector-Subtraction">
      <displayPosition x="270.0" y="50.0"/>
    </node>
    <node id="Write">
      <displayPosition x="510.0" y="50.0"/>
    </node>
  </applicationData>
</graph>
