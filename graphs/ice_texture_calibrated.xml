<graph id="Graph">
  <version>1.0</version>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters>
      <file>${input}</file>
    </parameters>
  </node>
  <node id="Wavelet-Noise-Suppression">
    <operator>Wavelet-Noise-Suppression</operator>
    <sources>
      <sourceProduct refid="Read"/>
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
    <Description>Ice-texture classes, dark to bright, from a calibrated raster of any SAR.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Wavelet-Noise-Suppression">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Ice-Texture-Classification">
      <displayPosition x="126.0" y="130.0"/>
    </node>
    <node id="Write">
      <displayPosition x="380.0" y="130.0"/>
    </node>
  </applicationData>
</graph>
