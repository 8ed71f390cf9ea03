package topologies_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/faultline-net/faultline/topologies"
)

// kite is a triangle, and Far hanging from it as router 0.
const kite = "Far,Zürich\nZürich,Bern\nBern,St Gallen\nSt Gallen,Zürich\n"

func demandsFrom(t *testing.T, g *topologies.Graph, text string) (*topologies.Graph, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "demands")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return topologies.LoadDemands(g, path, 1)
}

func TestDemandFiles(t *testing.T) {
	whole := parse(t, kite)
	russian := parse(t, cyrillic)
	numbered := parse(t, "1 2 1\n2 3 1\n")
	for _, c := range []struct {
		g                   *topologies.Graph
		text, want, warning string
	}{
		{whole, "src,dst,rate\nZurich,St Gallen,10Mbit\nZürich,Far,1G\n", "Zurich>St_Gallen 10M, Zurich>Far 1000M", ""},
		{whole, "Peak hour\nFrom;To;Note;Demand (Mbit/s)\nBern;Far;x;2,5\n", "Bern>Far 2.5M", "ignored attributes: Note"},
		{whole, "source,target,Gbps\nBern,Far,2\n", "Bern>Far 2000M", ""},
		{whole, "Bern Far 3000000\n", "Bern>Far 3M", "taken to be bit/s"},
		{whole, "Bern,Far,1M\nFar,Bern,4M\nBern,Far,2M\n", "Bern>Far 3M, Far>Bern 4M", "added up"},
		{whole, "Bern,Bern,1M\nFar,Bern,4M\n", "Far>Bern 4M", "to itself"},
		{whole, "demands: [[Bern, Far, 1M]]\n", "Bern>Far 1M", ""},
		{whole, "?SNDlib native format\nNODES (\nBern\nFar\n)\nLINKS ( )\nDEMANDS (\nd ( Bern Far ) 1 7.5 UNLIMITED\n)\n", "Bern>Far 7.5M", "taken to be in Mbit/s"},
		{whole, "<network><demands><demand><source>Far</source><target>Bern</target><demandValue>8</demandValue></demand></demands></network>", "Far>Bern 8M", "taken to be in Mbit/s"},
		{whole, "<network><demands/></network>", "", "no demands"},
		{whole, "DEMANDS 1\nlabel src dest bw\nd 0 1 500\n", "Far>Zurich 0.5M", "another topology"},
		{whole, "src,dst,rate\nBern,Far,1M\nFar,Bern,2M\nTotal,,3M\n", "Bern>Far 1M, Far>Bern 2M", "ignored totals: line 4"},
		{whole, "src,dst,rate\nSt\u00a0Gallen,Zu\u0308rich,1M\n", "St_Gallen>Zurich 1M", ""},
		{whole, "src,dst,rate\nBérn,Far,1M\n", "Bern>Far 1M", "spells differently"},
		{russian, "src,dst,rate\nОмск 3,Москва 1,5M\n2,3,1M\n", "3>1 5M, 2>3 1M", ""},
		{russian, "routers: [{name: '1', label: Омск 3}, {name: '3', label: Казань 2}]\ndemands: [['1', '3', 5M]]\n", "3>2 5M", ""},
		{numbered, "1,2,3M\n2,3,5M\n3,1,7M\n", "1>2 3M, 2>3 5M, 3>1 7M", ""},
		{numbered, "1 2 3\n2 3 5\n3 1 7\n", "1>2 3e-06M, 2>3 5e-06M, 3>1 7e-06M", "taken to be bit/s"},
		{whole, ",src,dst,rate\n0,Bern,Far,1M\n", "Bern>Far 1M", ""},

		// Matrices.
		{whole, ",Bern,Zürich\nBern,0,5M\nZürich,3M,0\n", "Bern>Zurich 5M, Zurich>Bern 3M", ""},
		{whole, ",Bern,Far\nBern,0,5000000\nFar,0,0\n", "Bern>Far 5M", "taken to be bit/s"},
		{whole, "Mbit/s;Bern;Far\nFar;2,5;-\nBern;x;1\n", "Far>Bern 2.5M, Bern>Far 1M", ""},
		{whole, "Peak traffic (Gbps)\n\nfrom\\to,Bern,Far,Total\nBern,,2,2\nFar,1,,1\nTotal,1,2,3\n", "Bern>Far 2000M, Far>Bern 1000M", "ignored totals"},
		{whole, "      Bern Far\nBern  0    1M\nFar   2M   0\n", "Bern>Far 1M, Far>Bern 2M", ""},
		{whole, "\tBern\tSt Gallen\nBern\t9M\t1M\nSt Gallen\t\t\n", "Bern>St_Gallen 1M", "to itself"},
		{whole, ",Bern,Far,Zurich\nBern,0,1M,2M\n", "Bern>Far 1M, Bern>Zurich 2M", "cut short"},
		{whole, "0 1M 0 0\n0 0 0 0\n0 0 0 2M\n3M 0 0 0\n", "Far>Zurich 1M, Bern>St_Gallen 2M, St_Gallen>Far 3M", "in the topology's order"},
		{numbered, ",1,2,3\n1,0,1M,0\n2,0,0,2M\n3,0,0,0\n", "1>2 1M, 2>3 2M", ""},
		{numbered, "0,1M,0\n0,0,2M\n0,0,0\n", "1>2 1M, 2>3 2M", "in the topology's order"},

		{whole.Core(), "DEMANDS 2\nlabel src dest bw\nd 0 1 500\ne 1 3 2000\n", "Zurich>St_Gallen 2M", "outside the core: Far to Zurich"},
	} {
		g, err := demandsFrom(t, c.g, c.text)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if outlineDemands(g) != c.want || !warnsOnlyIfWanted(g, c.warning) {
			t.Errorf("%q gives %s with warnings %q, want %s with %q", c.text, outlineDemands(g), g.Warnings(), c.want, c.warning)
		}
	}
}

func TestBadDemands(t *testing.T) {
	g := parse(t, kite)
	for text, want := range map[string]string{
		"src,dst,rate\nBerne,Far,1M\n":               `demands:2: no router "Berne" in net (did you mean "Bern"?)`,
		"Bern,Far,-1M\n":                             `demands:1: demand from "Bern" to "Far": rate "-1M" must not be negative`,
		"src,dst,rate\nBern,Far,\n":                  "demands:2: a demand needs",
		"src,dst,colour\nBern,Far,red\n":             "no column holds the rate",
		"src,dst,rate,demand\nBern,Far,1,2\n":        "keep one",
		"src,dst,rate\n":                             "no rows",
		"Bern,Far\n":                                 "demands:1: expected a row like",
		"DEMANDS 1\nlabel src dest bw\nd 0 4 500\n":  `demands:3: no router number "4"`,
		"DEMANDS 20\nlabel src dest bw\nd 0 1 500\n": "cut short",
		",Bern,Genf\nBern,0,1M\nGenf,1M,0\n":         `demands:2: no router "Genf"`,
		",Bern,Far\nBern,0,1M,2M\nFar,1M,0\n":        "demands:2: this row has 4 columns",
		",Bern,Far\nBern,0,1M\nFar,lots,0\n":         `demands:3: demand from "Far" to "Bern"`,
		"0 1 1 1\n1 0 1 1\n1 1 0 1\n":                "4 columns but 3 rows",
		"links: [[Bern, Far]]\n":                     "a topology without demands",
	} {
		_, err := demandsFrom(t, g, text)
		wantError(t, err, want)
	}
	_, err := topologies.LoadDemands(g, "gravty", 1)
	wantError(t, err, `did you mean "gravity"`)
	_, err = topologies.LoadDemands(load(t, "ring:3000"), "uniform", 1)
	wantError(t, err, "limit of 5000000 demands")
}

func TestGeneratedDemands(t *testing.T) {
	generate := func(g *topologies.Graph, spec string, seed uint64) *topologies.Graph {
		out, err := topologies.LoadDemands(g, spec, seed)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	if got := outlineDemands(generate(parse(t, "P Q\nR S\n"), "uniform", 1)); got != "P>Q 1M, Q>P 1M, R>S 1M, S>R 1M" {
		t.Errorf("uniform gives %s", got)
	}
	g := load(t, "cost239")
	demands := generate(g, "gravity", 1).Demands()
	var rate [11][11]float64
	total := 0.0
	for _, d := range demands {
		rate[d.Src][d.Dst] = d.Rate
		total += d.Rate
	}
	if len(demands) != 110 || math.Abs(total-110e6) > 1 {
		t.Errorf("%d demands add up to %g", len(demands), total)
	}
	for dst := 3; dst < 11; dst++ {
		if ratio := rate[0][dst] * rate[1][2] / (rate[1][dst] * rate[0][2]); math.Abs(ratio-1) > 1e-9 {
			t.Errorf("demands to router %d are not a product of masses", dst)
		}
	}
	if !slices.Equal(demands, generate(g, "gravity", 1).Demands()) || slices.Equal(demands, generate(g, "gravity", 2).Demands()) {
		t.Error("the seed does not decide the demands")
	}
}
