<graph id="Graph">
  <version>1.0</version>
  <node id="Read">
    <operator>Read</operator>
    <sources/>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <useAdvancedOptions>false</useAdvancedOptions>
      <file>scene.zip</file>
      <copyMetadata>true</copyMetadata>
      <bandNames/>
      <pixelRegion>0,0,1499,1200</pixelRegion>
      <maskNames/>
    </parameters>
  </node>
  <node id="Calibration">
    <operator>Calibration</operator>
    <sources>
      <sourceProduct refid="Read"/>
    </sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <sourceBands/>
      <auxFile>Product Auxiliary File</auxFile>
      <externalAuxFile/>
      <outputImageInComplex>false</outputImageInComplex>
      <outputImageScaleInDb>false</outputImageScaleInDb>
      <createGammaBand>false</createGammaBand>
      <createBetaBand>false</createBetaBand>
      <selectedPolarisations/>
      <outputSigmaBand>true</outputSigmaBand>
      <outputGammaBand>false</outputGammaBand>
      <outputBetaBand>false</outputBetaBand>
    </parameters>
  </node>
  <node id="Noise-Vector-Subtraction">
    <operator>Noise-Vector-Subtraction</operator>
    <sources>
      <sourceProduct refid="Calibration"/>
    </sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <sourceBands>Sigma0_HH,Sigma0_HV</sourceBands>
      <correction>fitted</correction>
      <negativeValues>keep</negativeValues>
      <outputNoise>false</outputNoise>
      <reportFile/>
      <unit/>
    </parameters>
  </node>
  <node id="Shoreline-Mask">
    <operator>Shoreline-Mask</operator>
    <sources>
      <sourceProduct refid="Noise-Vector-Subtraction"/>
    </sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <buffer>500.0</buffer>
      <shorelineFile/>
    </parameters>
  </node>
  <node id="Fuzzy-Thin-Ice">
    <operator>Fuzzy-Thin-Ice</operator>
    <sources>
      <sourceProduct refid="Shoreline-Mask"/>
    </sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <sourceBand/>
      <mode>auto</mode>
      <windowSize>9</windowSize>
      <waterLevel/>
      <thinIceLevel/>
      <thickIceLevel/>
      <unit/>
      <maskBand/>
      <region/>
      <reportFile/>
      <incidenceBand/>
      <pixelSize/>
      <trainingFile/>
      <signatureFile/>
      <signatureOutputFile/>
    </parameters>
  </node>
  <node id="Ice-Chart">
    <operator>Ice-Chart</operator>
    <sources>
      <sourceProduct refid="Fuzzy-Thin-Ice"/>
      <sourceProduct.1 refid="Shoreline-Mask"/>
    </sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <resolution>1000.0</resolution>
      <vectorFile> ${output}.geojson</vectorFile>
      <pictureFile> ${output}.png</pictureFile>
      <crs>auto</crs>
      <minimumConfidence>0.15</minimumConfidence>
      <sourcePixelSize/>
    </parameters>
  </node>
  <node id="Write">
    <operator>Write</operator>
    <sources>
      <sourceProduct refid="Ice-Chart"/>
    </sources>
    <parameters class="com.bc.ceres.binding.dom.XppDomElement">
      <file>chart.dim</file>
      <formatName>BEAM-DIMAP</formatName>
    </parameters>
  </node>
  <applicationData id="Presentation">
    <Description>An ice chart from a Sentinel-1 scene: concentration on the polar grid, polygons, the ice edge and a picture.</Description>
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
      <displayPosition x="130.0" y="210.0"/>
    </node>
    <node id="Ice-Chart">
      <displayPosition x="315.0" y="290.0"/>
    </node>
    <node id="Write">
      <displayPosition x="440.0" y="290.0"/>
    </node>
  </applicationData>
</graph>