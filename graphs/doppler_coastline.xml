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
      <subswath>all</subswath>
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
      <intensityWindow>9</intensityWindow>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Coastline-Extraction"/>
    </sources>
    <parameters>
      <file>${output}</file>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>The land mask, the coastline and the Doppler of a Sentinel-1 SLC scene.</Description>
    <node id="Read">
      <displayPosition x="30.0" y="50.0"/>
    </node>
    <node id="Subswath-Selection">
      <displayPosition x="130.0" y="50.0"/>
    </node>
    <node id="Doppler-Centroid">
      <displayPosition x="320.0" y="50.0"/>
    </node>
    <node id="Coastline-Extraction">
      <displayPosition x="305.0" y="130.0"/>
    </node>
    <node id="Write">
      <displayPosition x="510.0" y="130.0"/>
    </node>
  </applicationData>
</graph>
