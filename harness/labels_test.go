package harness_test

import (
	"fmt"
	"testing"

	"github.com/faultline-net/faultline/reports"
)

func TestScenarioNamesRoutersByLabel(t *testing.T) {
	dir := t.TempDir()
	saveAs(t, dir, "net.csv", "A Device,A Port,Z Device,Z Port\nОмск,e1,C++,e2\nC++,e3,東京,e4\n東京,e5,Омск,e6\n")
	const scenario = "format: 1\ntopology: net.csv\nschemes: [mrc]\ntimeline: [{at: 0s, fail: 'link:Омск:C++'}]\nexpect: [{path: [%s]}]\n"
	for path, want := range map[string]reports.Verdict{"Омск, 東京, C++": reports.Held, "Омск, C++": reports.Violated} {
		r := predicted(t, loadScenario(t, saveAs(t, dir, "s.yaml", fmt.Sprintf(scenario, path))))
		if r.Verdict() != want {
			t.Errorf("the path %s gives %s, want %s", path, r.Verdict(), want)
		}
		if l := r.Topology.Links[0]; l.APort != "e1" || l.BPort != "e2" {
			t.Errorf("the first link is %+v", l)
		}
	}
}
