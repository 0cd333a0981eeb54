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
    <parameters>
      <subswath/>
    </parameters>
  </node>
  <node id="Calibration">
    <operator>Calibration</operator>
    <sources>
      <sourceProduct refid="Subswath-Selection"/>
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
  <node id="Doppler-Centroid">
    <operator>Doppler-Centroid</operator>
    <sources>
      <sourceProduct refid="Subswath-Selection"/>
    </sources>
    <parameters>
      <windowSize>9</windowSize>
      <annotatedCentroid>data</annotatedCentroid>
      <outputWaveHeight>false</outputWaveHeight>
    </parameters>
  </node>
  <node id="Coastline-Extraction">
    <operator>Coastline-Extraction</operator>
    <sources>
      <sourceProduct refid="Doppler-Centroid"/>
    </sources>
    <parameters>
      <method>fused</method>
      <!-- The spaces stay: Graph Builder drops a value that starts with a variable. -->
      <vectorFile> ${output}.geojson</vectorFile>
      <quicklookFile> ${output}.png</quicklookFile>
      <minimumArea>2500</minimumArea>
      <dopplerLimit>25.0</dopplerLimit>
      <landSigma0>-18.5</landSigma0>
      <intensityWindow>9</intensityWindow>
    </parameters>
  </node>
  <node id="Fuzzy-Thin-Ice">
    <operator>Fuzzy-Thin-Ice</operator>
    <sources>
      <sourceProduct refid="Noise-Vector-Subtraction"/>
      <sourceProduct.1 refid="Coastline-Extraction"/>
    </sources>
    <parameters>
      <mode>auto</mode>
      <maskBand>Land_Mask</maskBand>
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
    <Description>Thin ice, thick ice and the coastline of a Sentinel-1 SLC scene, with land masked out of the ice.</Description>
    <node id="Read">
      <displayPosition x="20.0" y="50.0"/>
    </node>
    <node id="Subswath-Selection">
      <displayPosition x="100.0" y="50.0"/>
    </node>
    <node id="Calibration">
      <displayPosition x="290.0" y="50.0"/>
    </node>
    <node id="Noise-Vector-Subtraction">
      <displayPosition x="420.0" y="50.0"/>
    </node>
    <node id="Doppler-Centroid">
      <displayPosition x="110.0" y="130.0"/>
    </node>
    <node id="Coastline-Extraction">
      <displayPosition x="280.0" y="130.0"/>
    </node>
    <node id="Fuzzy-Thin-Ice">
      <displayPosition x="455.0" y="210.0"/>
    </node>
    <node id="Despeckle">
      <displayPosition x="470.0" y="290.0"/>
    </node>
    <node id="Write">
      <displayPosition x="580.0" y="290.0"/>
    </node>
  </applicationData>
</graph>
