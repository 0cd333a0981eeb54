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
  <node id="Shoreline-Mask">
    <operator>Shoreline-Mask</operator>
    <sources>
      <sourceProduct refid="Noise-Vector-Subtraction"/>
    </sources>
    <parameters>
      <buffer>0.0</buffer>
    </parameters>
  </node>
  <node id="Fuzzy-Thin-Ice">
    <operator>Fuzzy-Thin-Ice</operator>
    <sources>
      <sourceProduct refid="Shoreline-Mask"/>
    </sources>
    <parameters>
      <mode>auto</mode>
      <windowSize>9</windowSize>
    </parameters>
  </node>
  <node id="Despeckle">
    <operator>Despeckle</operator>
    <sources>
      <sourceProduct refid="Fuzzy-Thin-Ice"/>
    </sources>
    <parameters>
      <filter>Lee Sigma</filter>
      <iterations>1</iterations>
      <restoreMean>auto</restoreMean>
      <evenGrain>true</evenGrain>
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
    <Description>A map of open water, thin ice and thick ice from a Sentinel-1 scene.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Calibration">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Noise-Vector-Subtraction">
      <displayPosition x="270.0" y="50.0"/>
    </node>
    <node id="Shoreline-Mask">
      <displayPosition x="300.0" y="130.0"/>
    </node>
    <node id="Fuzzy-Thin-Ice">
      <displayPosition x="300.0" y="210.0"/>
    </node>
    <node id="Despeckle">
      <displayPosition x="315.0" y="290.0"/>
    </node>
    <node id="Write">
      <displayPosition x="440.0" y="290.0"/>
    </node>
  </applicationData>
</graph>
