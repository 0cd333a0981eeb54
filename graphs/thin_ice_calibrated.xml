<graph id="Graph">
  <version>1.0</version>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters>
      <file>${input}</file>
    </parameters>
  </node>
  <node id="Shoreline-Mask">
    <operator>Shoreline-Mask</operator>
    <sources>
      <sourceProduct refid="Read"/>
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
    <Description>A map of open water, thin ice and thick ice from a calibrated, denoised raster.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Shoreline-Mask">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Fuzzy-Thin-Ice">
      <displayPosition x="290.0" y="50.0"/>
    </node>
    <node id="Despeckle">
      <displayPosition x="305.0" y="130.0"/>
    </node>
    <node id="Write">
      <displayPosition x="440.0" y="130.0"/>
    </node>
  </applicationData>
</graph>
