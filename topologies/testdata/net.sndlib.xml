<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <meta><unit>MBITPERSEC</unit></meta>
 <networkStructure>
  <nodes coordinatesType="pixel">
   <node id="Z&#252;rich"><coordinates><x>80</x><y>20</y></coordinates></node>
   <node id="Bern"/>
   <node id="Basel"/>
  </nodes>
  <links>
   <link id="a"><source>Z&#252;rich</source><target>Bern</target><preInstalledModule><capacity>1000</capacity></preInstalledModule></link>
   <link id="b"><source>Bern</source><target>Basel</target><additionalModules><addModule><capacity>40</capacity></addModule></additionalModules></link>
  </links>
 </networkStructure>
 <demands><demand id="d"><source>Z&#252;rich</source><target>Basel</target><demandValue>2.5</demandValue></demand></demands>
</network>
