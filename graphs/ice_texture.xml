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
  <node id="Wavelet-Noise-Suppression">
    <operator>Wavelet-Noise-Suppression</operator>
    <sources>
      <sourceProduct refid="Noise-Vector-Subtraction"/>
    </sources>
    <parameters>
      <wavelet>haar</wavelet>
      <outputSubbands>false</outputSubbands>
    </parameters>
  </node>
  <node id="Ice-Texture-Classification">
    <operator>Ice-Texture-Classification</operator>
    <sources>
      <sourceProduct refid="Wavelet-Noise-Suppression"/>
    </sources>
    <parameters>
      <method>adaptive</method>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Ice-Texture-Classification"/>
    </sources>
    <parameters>
      <file>${output}</file>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>Ice-texture classes, dark to bright, from a Sentinel-1 scene.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Calibration">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Noise-Vector-Subtraction">
      <displayPosition x="270.0" y="50.0"/>
    </node>
    <node id="Wavelet-Noise-Suppression">
      <displayPosition x="266.0" y="130.0"/>
    </node>
    <node id="Ice-Texture-Classification">
      <displayPosition x="262.0" y="210.0"/>
    </node>
    <node id="Write">
      <displayPosition x="510.0" y="210.0"/>
    </node>
  </applicationData>
</graph>
