package harness_test

import (
	"strings"
	"testing"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

func playScenario(t *testing.T, text string) reports.Failure {
	t.Helper()
	result, err := harness.Run(t.Context(), loadScenario(t, saveAs(t, t.TempDir(), "s.yaml", "format: 1\nattempts: 30\n"+text)))
	onKernel(t, err)
	return result.Runs[0].Failures[0]
}

func TestTransientLoopIsRequired(t *testing.T) {
	const rest = "\ntopology: ring:5\nfail: link:r0:r1\nflows: [[r0, r1]]\nexpect: {loops: transient}"
	if f := playScenario(t, "schemes: reconverge:flood=30ms"+rest); len(f.Violations) > 0 || f.Summary.TransientLoops != 1 {
		t.Errorf("with a micro-loop: %+v", f)
	}
	if f := playScenario(t, "schemes: mrc"+rest); len(f.Violations) != 1 || !strings.Contains(f.Violations[0].Message, "loop briefly") {
		t.Errorf("without one: %+v", f)
	}
}

func TestTimelineWaitsForALinkRestoredBesideAFailedOne(t *testing.T) {
	f := playScenario(t, `topology: cost239
schemes: mrc
bfd: {interval: 20ms, retry: 1500ms}
timed: none
flows: [[London, Paris]]
timeline:
  - {at: 0, fail: link:London:Paris, mode: silent, for: 100ms}
  - {at: 20ms, fail: link:Zurich:Milan}
expect: {path: [London, Paris]}`)
	if len(f.Violations) > 0 || f.Summary.Recovered != 1 {
		t.Errorf("%+v", f)
	}
}
