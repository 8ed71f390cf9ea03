// Package suites_test holds the acceptance suites. They use only the public API
// and the command line, as a user's would. Specs are labelled by scheme and runtime.
package suites_test

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	"github.com/onsi/ginkgo/v2/types"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// patient labels the specs that mostly wait for the timers of routing daemons. Their bounds are
// wide, and "make suites" runs them side by side.
const patient = "patient"

func TestMain(m *testing.M) {
	harness.Init()
	os.Exit(m.Run())
}

func TestSuites(t *testing.T) {
	RegisterFailHandler(Fail)
	SetDefaultEventuallyTimeout(30 * time.Second)
	SetDefaultEventuallyPollingInterval(20 * time.Millisecond)
	RunSpecs(t, "Faultline")
}

// Ginkgo itself gives the reason for a skip only when it is verbose.
var _ = ReportAfterSuite("skipped", func(report Report) {
	counts := map[string]int{}
	for _, spec := range report.SpecReports.WithState(types.SpecStateSkipped) {
		if reason := spec.Failure.Message; reason != "" {
			counts[reason]++
		}
	}
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		fmt.Printf("\nSkipped %d: %s", counts[reason], reason)
	}
})

// measure runs a spec, which must hold: no broken guarantee, no mismatch, nothing inconclusive.
func measure(ctx context.Context, s harness.Spec, schemes ...string) *reports.Result {
	GinkgoHelper()
	s.Schemes = schemes
	result := RunLab(ctx, s)
	Expect(result).To(Hold())
	return result
}

// fail is the spec of some failures of a topology.
func fail(topology string, failures ...string) harness.Spec {
	return harness.Spec{Topology: topology, Fail: failures}
}

// network reads a topology from its text.
func network(text string) *topologies.Graph {
	GinkgoHelper()
	g, err := topologies.Parse("test", []byte(text))
	Expect(err).NotTo(HaveOccurred())
	return g
}

// flow returns the one listed flow from src to dst.
func flow(actual any, src, dst string) reports.Flow {
	GinkgoHelper()
	var found reports.Flow
	Expect(FlowsOf(actual)).To(ContainElement(And(HaveField("Src", src), HaveField("Dst", dst)), &found))
	return found
}

// corpus returns a path in the collection of real topology files, which is not part of the checkout.
func corpus(name string) string {
	GinkgoHelper()
	return testenv.Data(GinkgoT(), name)
}

// program returns the path of an installed program.
func program(name string) string {
	GinkgoHelper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Lacks(name + " is not installed")
	return ""
}

// inside runs a program in a router, and returns what it printed.
func inside(lab *harness.Lab, router, name string, args ...string) string {
	GinkgoHelper()
	var out []byte
	cmd := exec.Command(program(name), args...)
	err := lab.Enter(router, func() (err error) {
		out, err = cmd.CombinedOutput()
		return err
	})
	Expect(err).NotTo(HaveOccurred(), "%s", out)
	return string(out)
}

func address(lab *harness.Lab, router string) string {
	GinkgoHelper()
	ip, err := lab.Address(router)
	Expect(err).NotTo(HaveOccurred())
	return ip.String()
}

// tshark returns what Wireshark makes of a capture.
func tshark(file string, args ...string) string {
	GinkgoHelper()
	out, err := exec.Command(program("tshark"), append([]string{"-n", "-r", file}, args...)...).Output()
	Expect(err).NotTo(HaveOccurred())
	return string(out)
}

func write(dir, name, text string) string {
	GinkgoHelper()
	path := filepath.Join(dir, name)
	Expect(os.WriteFile(path, []byte(text), 0o644)).To(Succeed())
	return path
}
