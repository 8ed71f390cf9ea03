package topologies_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestRowsThatStartWithAHash(t *testing.T) {
	checkReadings(t, []reading{
		{"source,target,weight\n#7 Hub,P,2\nP,Q,3\nQ,#7 Hub,4\n", "7_Hub:P 2/2, P:Q 3/3, Q:7_Hub 4/4", ""},
		{"#7 Hub;P\nP;#7 Hub\n", "7_Hub:P", "merged"},
		{"source,target\n#1,#2\n#2,#3\n", "1:2, 2:3", "start with # as data"},
		{"source,target\n\"#1\",P\n", "1:P", ""},
		{"source,target\n#Hub,P\nP,Q\n", "P:Q", "ignored rows that start with # (if the # is part of a name, put the name in quotes): line 2"},
		{"source,target\nP,#1\n#P,Q\n", "P:1", "ignored rows that start with #"},
		{"#1 P 5\nP Q 2\n", "P:Q 2/2", "ignored rows that start with #"},
		{"source,target\n# the core, a 19\" rack\n# \"open\nP,Q\n####\n#note\n", "P:Q", ""},
		{"id,source,target\n#1,P,Q\n#2,Q,R\n", "P:Q, Q:R", "start with # as data"},
		{"#,source,target\n1,P,Q\n2,Q,R\n", "P:Q, Q:R", `ignored attributes: "#"`},
		{"Cables\n#\tDevice A\tPort A\tDevice B\tPort B\n1\tP\te1\tQ\te2\n", "P:Q [e1 e2]", "titles"},
		{"#\tsrc\tdst\tweight\nP\tQ\t5\n", "P:Q 5/5", ""},
		{"# made by a script\n#source,target\nP,Q\n", "P:Q", ""},
	})
}

func TestStrayQuotes(t *testing.T) {
	checkReadings(t, []reading{
		{"source,target,note,weight\nP,Q,3.5\" bay,2\nQ,R,6\" tray,3\n", "P:Q 2/2, Q:R 3/3", "note"},
		{"source,target,note,weight\nP,Q,\"a 6\" tray\",2\nQ,R,\"Main\" hall,3\n", "P:Q 2/2, Q:R 3/3", "note"},
		{"source,target,note,weight\n\"P\" , \"Q, east\",\"two\nlines\",2\n", "P:Q_east 2/2", "note"},
		{"source,target,note\nP,Q,\"\nQ,R,\"\nR,S,x\n", "P:Q, R:S", "looks like another row, which is not read: line 2"},
		{"source,target,note\nP,Q,\"wide\nQ,R,19\"\nR,S,x\n", "P:Q, R:S", "looks like another row"},
	})
}

func TestTotals(t *testing.T) {
	checkReadings(t, []reading{
		{"source,target,weight\nP,Q,2\nQ,R,3\nTotal,,5\n", "P:Q 2/2, Q:R 3/3", "ignored totals: line 4"},
		{"source,target,weight\nP,Q,2\n,Subtotal:,2\nQ,R,3\n,,5", "P:Q 2/2, Q:R 3/3", "ignored totals: line 3, line 5"},
		{"source;target\nP;Q\nSumme;1\n", "P:Q", "ignored totals"},
		{"source,target\nP,Q\nTotal links,1 link\n", "P:Q", "ignored totals"},
		{"1 2 1\n2 3 1\nTotal 2\n", "1:2, 2:3", "ignored totals"},
		{"EU,NA\nSum,NA\n", "EU:NA, Sum:NA", ""},
		{"source,target\nShell,BP\nTotal,BP\n", "Shell:BP, Total:BP", ""},
	})
}

func TestNoBreakSpaces(t *testing.T) {
	checkReadings(t, []reading{
		{"source,target\nNew York,P\nQ,New\u00a0York\n\"New\u202fYork\",R\n", "New_York:P, Q:New_York, New_York:R", ""},
		{"source;target;capacity\u00a0(Mbit/s)\nP;Q;10\u00a0000\nQ;R;2\u202f500,5\n", "P:Q 10000M, Q:R 2500.5M", ""},
		{"links:\n\u00a0\u00a0-\u00a0a:\u00a0P\n\u00a0\u00a0\u00a0\u00a0b: Q\n", "P:Q", ""},
		{"{\u00a0\"links\":\u00a0[[\"P\",\u00a0\"Q\"]]}", "P:Q", ""},
		{"graph\u00a0{ P\u00a0--\u00a0Q }", "P:Q", ""},
		{"\u00a0<graphml><graph><node\u00a0id='P'/><node id='Q'/><edge source='P'\u00a0target='Q'/></graph></graphml>", "P:Q", ""},
	})
}

func TestLineOfCounts(t *testing.T) {
	checkReadings(t, []reading{
		{"3 2\n1 2 7\n2 3 8\n", "1:2 7/7, 2:3 8/8", "counts of routers and links: line 1"},
		{"3\n2\n0 1 7\n1 2 8\n", "0:1 7/7, 1:2 8/8", "counts of routers and links"},
		{"3 2\n0 1\n1 2\n", "0:1, 1:2", "counts of routers and links"},
		{"3 3\n1 2\n2 3\n3 1\n", "1:2, 2:3, 3:1", "counts of routers and links"},
		{"3 2\n1 2\n1 3\n", "3:2, 1:2, 1:3", "may count the routers and links"},
		{"4 9\n1 2 7\n2 3 8\n", "4:9, 1:2 7/7, 2:3 8/8", "may count the routers and links"},
		{"4 3\n4 1\n4 2\n1 2\n", "4:3, 4:1, 4:2, 1:2", ""},
		{"1 2\n2 3\n3 1\n", "1:2, 2:3, 3:1", ""},
	})
}

func TestUndirectedParallelLinks(t *testing.T) {
	gml := func(creator, first, second string) string {
		return fmt.Sprintf(`Creator %q graph [ directed 1 node [ id 1 ] node [ id 2 ]
			edge [ source 1 target 2 %s ] edge [ source 2 target 1 %s ] ]`, creator, first, second)
	}
	const twoArrows = `graphics [ sourceArrow "standard" targetArrow "standard" ]`
	yEd := func(sourceArrow, targetArrow string) string {
		drawing := fmt.Sprintf(`<data key="g"><y:ArcEdge><y:Arrows source=%q target=%q/></y:ArcEdge></data>`, sourceArrow, targetArrow)
		return `<graphml><key id="g" yfiles.type="edgegraphics"/><graph edgedefault="directed"><node id="P"/><node id="Q"/>
			<edge source="P" target="Q">` + drawing + `</edge><edge source="Q" target="P">` + drawing + `</edge></graph></graphml>`
	}
	checkReadings(t, []reading{
		{"Source,Target,Type,Weight\nP,Q,Undirected,2\nQ,P,undirected,3\n", "P:Q 2/2, Q:P:2 3/3", ""},
		{"Source,Target,Type,Weight\nP,Q,Directed,2\nQ,P,Directed,3\n", "P:Q 2/3", "merged"},
		{"source,target,directed\nP,Q,FALSE\nQ,P,FALSE\n", "P:Q, Q:P:2", ""},
		{gml("Gephi", "directed 0", "directed 0"), "1:2, 2:1:2", ""},
		{gml("yFiles", `graphics [ fill "#000000" ]`, `graphics [ fill "#000000" ]`), "1:2, 2:1:2", "graphics"},
		{gml("yFiles", twoArrows, twoArrows), "1:2, 2:1:2", "graphics"},
		{yEd("none", "none"), "P:Q, Q:P:2", ""},
		{yEd("standard", "standard"), "P:Q, Q:P:2", ""},
		{yEd("none", "standard"), "P:Q", "merged"},
		{gml("yFiles", `graphics [ targetArrow "standard" ]`, `graphics [ targetArrow "standard" ]`), "1:2", "merged"},
		{`{"directed": true, "nodes": ["P", "Q"], "links": [{"source": "P", "target": "Q", "type": "Undirected"}, {"source": "Q", "target": "P"}]}`,
			"P:Q, Q:P:2", "one direction only"},
	})
}

func TestCablingHeaders(t *testing.T) {
	for _, header := range []string{
		"source_device,source_port,target_device,target_port",
		"src,src_intf,dst,dst_intf",
		"From Device,From Port,To Device,To Port",
		"A Device,A Port,Z Device,Z Port",
		"A-End Device,A-End Interface,B-End Device,B-End Interface",
		"Device A,Interface A,Device B,Interface B",
		"Switch 1,Port 1,Switch 2,Port 2",
		"Device,Port,Device,Port",
		"From,,To,\nDevice,Port,Device,Port",
		"Side A,Termination A,Side B,Termination B",
		"side_a_device,side_a_name,side_b_device,side_b_name",
		"termination_a_device,termination_a_name,termination_b_device,termination_b_name",
		"Local Device,Local Port,Remote Device,Remote Port",
		"hostname,ifname,peerHostname,peerIfname",
		"Switch,Interface,Neighbour,Neighbour Port",
		"Hostname,Local Intrfce,Device ID,Port ID",
		"host,local_port,remote_system_name,remote_port_id",
		"Cabling from hall A to hall B\n\nDevice A,Port A,Device B,Port B",
	} {
		for _, delimiter := range []string{",", ";", "\t"} {
			text := strings.ReplaceAll(header+"\nP,e1,Q,e2\nQ,e3,P,e4\n", ",", delimiter)
			if got, want := outline(parse(t, text)), "P:Q [e1 e2], Q:P:2 [e3 e4]"; got != want {
				t.Errorf("%q gives %s, want %s", text, got, want)
			}
		}
	}
}

func TestCablingRows(t *testing.T) {
	const lldp = "device,port,neighbor,neighbor_port\n"
	const netbox = "side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name\n"
	checkReadings(t, []reading{
		{lldp + "P,e1,Q,e1\nP,e2,Q,e2\nQ,e2,P,e2\nQ,e1,P,e1\n", "P:Q [e1 e1], P:Q:2 [e2 e2]", "merged"},
		{lldp + "P,e1,Q,e1\nP,e1,Q,e1\n", "P:Q [e1 e1]", "repeat a cable: line 3"},
		{lldp + "P,ge-0/0/0,Q,521\nQ,ge-0/0/4,P,52:54:00:aa:bb:cc\n", "P:Q [ge-0/0/0 ge-0/0/4]", "merged"},
		{"Device A,Port A,Device B,Port B\nP,mgmt,Q,5\nQ,mgmt,P,7\n", "P:Q [mgmt 5], Q:P:2 [mgmt 7]", "kept apart"},
		{lldp + "P,e1,Q,uplink\nQ,e2,P,downlink\n", "P:Q [e1 uplink], Q:P:2 [e2 downlink]", "kept apart"},
		{lldp + "p,e1,Q(FDO123),e1\nq,e1,P.example.net,e1\n", "p:q [e1 e1]", "by their host name"},
		{lldp + "p,e1,q.east,e1\np,e2,q.west,e1\nq,e5,r,e1\n", "p:q.east [e1 e1], p:q.west [e2 e1], q:r [e5 e1]", ""},
		{lldp + "10,e1,10.0.0.2,e1\n", "10:10.0.0.2 [e1 e1]", ""},
		{lldp + "P,e1,Q,e1\nP,e2,,\nP,e3,N/A,N/A\n", "P:Q [e1 e1]", "no device at one end: line 3, line 4"},
		{lldp + "P,e1,Q,e1\nP,e1,R,e1\n", "P:Q [e1 e1], P:R [e1 e1]", "several devices get a link to each: P:e1"},
		{"hostname,neighbor\nP,Q\nQ,P\n", "P:Q", "for a header"},
		{"left,right,cost\nP,Q,4\n", "P:Q 4/4", ""},
		{"switch,port1,2\ncore,if1,3\ncore,switch,4\n", "switch:port1 2/2, core:if1 3/3, core:switch 4/4", ""},
		{"left right\nright up\n", "left:right, right:up", ""},
		{netbox + "P,dcim.interface,e1,Q,dcim.interface,e1\nP,dcim.consoleport,con,ts,dcim.consoleserverport,1\n", "P:Q [e1 e1]", "power and console"},
		{netbox + "P,dcim.interface,e1,Q,dcim.interface,e1\n,circuits.circuittermination,Z,Q,dcim.interface,e2\n", "P:Q [e1 e1]", "no device at one end"},
		{netbox + "P,dcim.interface,e1,odf,dcim.frontport,1\n", "P:odf [e1 1]", "patch panels"},
		{"Site A,Device A,Port A,Site B,Device B,Port B\nEast,sw,1,West,sw,1\nEast,sw,2,East,P,1\n", "East_sw:West_sw [1 1], East_sw:P [2 1]", "several sites"},
		{"Device A,Port A,Device B,Port B,Speed (Mbps),Cost\nP,1.1,Q,1.2,100,2\nQ,2,R,1,auto,3\n", "P:Q [1.1 1.2] 2/2 100M, Q:R [2 1] 3/3", "ignored speeds"},
		{"P:e1,Q:e1\nQ:e2,R:e1\nQ:e1,P:e1\n", "P:Q [e1 e1], Q:R [e2 e1]", "a router and its port"},
		{"AS1:p,AS1:q\nAS1:q,AS2:p\n", "AS1_p:AS1_q, AS1_q:AS2_p", ""},
	})
	checkRefusals(t, map[string]string{
		lldp + "P,e1,Q,e1\n,e2,R,e1\n":       "net:3: a link needs a router at each end",
		lldp + "P,e1,Q,e1\nP,e2":             "net:3: the last row is short",
		lldp + "P,e1,,\n":                    "no links between two of its routers",
		"Device,Hostname,Port\nP,p.net,22\n": "no known format",
	})
}

// However many of the cables are seen from both ends, and in whatever order, each is one link.
func TestNeighbourTablesGiveEachCableOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var rows []string
		want := map[string]bool{}
		for cable := range rapid.IntRange(1, 12).Draw(t, "cables") {
			a := rapid.IntRange(0, 2).Draw(t, "a")
			b := rapid.IntRange(a+1, 3).Draw(t, "b")
			want[fmt.Sprintf("r%d/%d r%d/%d", a, 2*cable, b, 2*cable+1)] = true
			there := fmt.Sprintf("r%d,Gi%d,r%d,GigabitEthernet%d\n", a, 2*cable, b, 2*cable+1)
			back := fmt.Sprintf("r%d,Gi%d,r%d,GigabitEthernet%d\n", b, 2*cable+1, a, 2*cable)
			rows = append(rows, rapid.SliceOfN(rapid.SampledFrom([]string{there, back}), 1, 4).Draw(t, "sightings")...)
		}
		rows = rapid.Permutation(rows).Draw(t, "order")
		g := parse(t, "device,port,neighbor,neighbor_port\n"+strings.Join(rows, ""))
		if g.NumLinks() != len(want) {
			t.Fatalf("%d links for %d cables: %s", g.NumLinks(), len(want), outline(g))
		}
		for _, l := range g.Links() {
			a := g.RouterName(l.A) + "/" + strings.TrimLeft(l.APort, "GigabtEhern")
			b := g.RouterName(l.B) + "/" + strings.TrimLeft(l.BPort, "GigabtEhern")
			cable := min(a, b) + " " + max(a, b)
			if !want[cable] {
				t.Fatalf("%s is no cable, or is there twice: %s", cable, outline(g))
			}
			delete(want, cable)
		}
	})
}
