package spec

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/onsi/ginkgo/v2"
	"github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/topologies"
)

// DescribeScenarios makes a spec of each .yaml and .yml file in dir, which plays
// the scenario and requires it to [Hold]. The specs are labelled with their
// schemes and runtime. A broken file, or a folder with none, is a failing spec.
func DescribeScenarios(dir string, decorators ...any) bool {
	ginkgo.GinkgoHelper()
	return ginkgo.Describe("scenarios in "+dir, append(decorators, func() {
		entries, err := os.ReadDir(dir)
		found := false
		for _, entry := range entries {
			if extension := filepath.Ext(entry.Name()); !entry.IsDir() && (extension == ".yaml" || extension == ".yml") {
				found = true
				describeScenario(filepath.Join(dir, entry.Name()))
			}
		}
		if !found {
			ginkgo.It("has scenarios", func() { check(cmp.Or(err, fmt.Errorf("%s holds no .yaml or .yml file", dir))) })
		}
	})...)
}

func describeScenario(path string) {
	s, err := harness.Load(path)
	if err == nil && len(s.Schemes) == 0 {
		// A topology that the scenarios share may lie beside them.
		if _, topologyErr := topologies.Load(path); topologyErr == nil {
			return
		}
	}
	labels := ginkgo.Labels{cmp.Or(s.Runtime, "netns")}
	for _, scheme := range s.Schemes {
		name, _, _ := strings.Cut(scheme, ":")
		labels = append(labels, name)
	}
	ginkgo.It(filepath.Base(path), labels, func(ctx ginkgo.SpecContext) {
		check(err)
		gomega.Expect(RunLab(ctx, s)).To(Hold())
	})
}
