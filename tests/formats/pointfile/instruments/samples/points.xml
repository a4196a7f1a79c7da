<?xml version="1.0" encoding="UTF-8"?>
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">
  <Units><Metric linearUnit="meter"/></Units>
  <CoordinateSystem epsgCode="25832"/>
  <CgPoints>
    <CgPoint name="CP1" desc="NAIL">5400210.334 500120.512 312.417</CgPoint>
    <CgPoint name="CP2">5400145.902 500890.104</CgPoint>
  </CgPoints>
</LandXML>
