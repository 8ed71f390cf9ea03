package plan_test

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
)

func TestAWarningIsGivenOnce(t *testing.T) {
	g := NewWithT(t)
	var heard []string
	r := plan.NewReporter(&options.Options{Warn: func(message string) { heard = append(heard, message) }})
	r.Warn("a", "b")
	r.Warn("a")
	g.Expect(heard).To(Equal([]string{"a", "b"}))
	g.Expect(r.Warnings()).To(Equal(heard))
}

func TestTheLogSaysWhatASlowStepWaitsFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		r := plan.NewReporter(&options.Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
		done := r.Step("mrc", "building the lab")
		time.Sleep(3 * time.Second)
		done()
		time.Sleep(time.Minute)
		NewWithT(t).Expect(strings.Split(strings.TrimSpace(log.String()), "\n")).To(HaveExactElements(
			HaveSuffix(`msg=started step="building the lab" scheme=mrc`),
			HaveSuffix(`msg="still waiting" step="building the lab" scheme=mrc for=2s`),
			HaveSuffix(`msg=ended step="building the lab" scheme=mrc after=3s`)))
	})
}
