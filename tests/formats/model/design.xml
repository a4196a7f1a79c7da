<?xml version="1.0" encoding="UTF-8"?>
<!-- A road east, a quarter circle to the left, and a clothoid; with a lot, a surface and a drain. -->
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" date="2024-05-06" time="10:00:00">
  <Units>
    <Metric linearUnit="meter" areaUnit="hectare" volumeUnit="cubicMeter" temperatureUnit="celsius" pressureUnit="milliBars" diameterUnit="millimeter" angularUnit="decimal degrees" directionUnit="decimal degrees"/>
  </Units>
  <CgPoints>
    <CgPoint name="A" desc='Böschung &amp; "peg" > 1'>10.0 20.0 11.0</CgPoint>
    <CgPoint name="B">50.0 <!-- checked 1.5 --> 50.0
      12.0</CgPoint>
  </CgPoints>
  <Alignments>
    <Alignment name="Main road" length="238.539816340" staStart="1000">
      <CoordGeom>
        <Line dir="0" length="100" staStart="1000"><Start>0 0</Start><End>0 100</End></Line>
        <Curve rot="ccw" radius="50" length="78.539816340" chord="70.710678119" delta="90" dirStart="0" dirEnd="90" staStart="1100">
          <Start>0 100</Start><Center>50 100</Center><End>50 150</End><PI>0 150</PI>
        </Curve>
        <Spiral rot="cw" spiType="clothoid" length="60" radiusStart="INF" radiusEnd="200" dirStart="90">
          <Start>50 150</Start><PI>90.047 150</PI><End>109.865141 152.995182</End>
        </Spiral>
      </CoordGeom>
      <StaEquation staInternal="1050" staBack="1050" staAhead="5000"/>
      <StaEquation staInternal="1150" staBack="5100" staAhead="6000"/>
      <Profile>
        <ProfSurf name="ground"><PntList2D>1000 9 1100 13 1178.539816340 14</PntList2D></ProfSurf>
        <ProfAlign name="design">
          <PVI>1000 10</PVI>
          <CircCurve length="20" radius="2000">1050 11</CircCurve>
          <PVI>1100 12.5</PVI>
        </ProfAlign>
      </Profile>
      <CrossSects>
        <CrossSect sta="1050" areaCut="0.001">
          <CrossSectSurf name="ground"><PntList2D>-10 10.5 10 11.5</PntList2D></CrossSectSurf>
          <DesignCrossSectSurf name="top" side="right"><CrossSectPnt>0 0</CrossSectPnt><CrossSectPnt>4 -0.1</CrossSectPnt></DesignCrossSectSurf>
        </CrossSect>
      </CrossSects>
      <Superelevation staStart="1080" staEnd="1100"><FullSuperSta>1100</FullSuperSta><FullSuperelev>4.5</FullSuperelev></Superelevation>
    </Alignment>
  </Alignments>
  <Parcels>
    <Parcel name="Lot" area="0.06">
      <CoordGeom>
        <Line length="50"><Start pntRef="A"/><End pntRef="B"/></Line>
        <IrregularLine length="70"><Start pntRef="B"/><End pntRef="A"/><PntList3D>50 50 12 10 50 11 10 20 11</PntList3D></IrregularLine>
      </CoordGeom>
    </Parcel>
  </Parcels>
  <Surfaces>
    <Surface name="Ground">
      <SourceData>
        <Breaklines><Breakline><PntList3D>0 0 9 0 100 13</PntList3D></Breakline></Breaklines>
        <Contours><Contour elev="11"><PntList2D>0 50 1 50</PntList2D></Contour></Contours>
      </SourceData>
      <Definition surfType="TIN" area2DSurf="0.4" elevMin="9" elevMax="13">
        <Pnts><P id="1">0 0 9</P><P id="2">0 100 13</P><P id="3">80 0 12</P></Pnts>
        <Faces><F>1 2 3</F></Faces>
      </Definition>
    </Surface>
  </Surfaces>
  <PipeNetworks>
    <PipeNetwork name="Drain" pipeNetType="storm">
      <Structs>
        <Struct name="S1" elevRim="10" elevSump="7.5"><Center>5 0</Center><CircStruct diameter="1200"/><Invert elev="8" flowDir="out" refPipe="P1"/></Struct>
        <Struct name="S2" elevRim="12" elevSump="6.5"><Center>5 100</Center><RectStruct length="1" width="1" lengthDir="30"/><Invert elev="7" flowDir="in" refPipe="P1"/></Struct>
      </Structs>
      <Pipes><Pipe name="P1" refStart="S1" refEnd="S2" length="100" slope="0.01"><CircPipe diameter="254"/></Pipe></Pipes>
    </PipeNetwork>
  </PipeNetworks>
  <Survey>
    <SurveyHeader name="Pegs" temperature="20"/>
    <InstrumentSetup id="I1" stationName="A" instrumentHeight="1.524">
      <InstrumentPoint pntRef="A"/>
      <RawObservation horizAngle="36.8699" slopeDistance="50.01" azimuth="53.1301"><TargetPoint pntRef="B"/></RawObservation>
    </InstrumentSetup>
  </Survey>
</LandXML>
