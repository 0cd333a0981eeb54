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
  <node id="Slick-Detection">
    <operator>Slick-Detection</operator>
    <sources>
      <sourceProduct refid="Shoreline-Mask"/>
    </sources>
    <parameters>
      <minimumContrast>2.0</minimumContrast>
      <minimumArea>100000.0</minimumArea>
      <!-- The spaces stay: Graph Builder drops a value that starts with a variable. -->
      <vectorFile> ${output}.geojson</vectorFile>
      <pictureFile> ${output}.png</pictureFile>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Slick-Detection"/>
    </sources>
    <parameters>
      <file>${output}</file>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>Oil slicks and look-alikes in a Sentinel-1 GRD scene: a mask, ranked outlines and a picture.</Description>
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
    <node id="Slick-Detection">
      <displayPosition x="130.0" y="210.0"/>
    </node>
    <node id="Write">
      <displayPosition x="315.0" y="290.0"/>
    </node>
  </applicationData>
</graph>
