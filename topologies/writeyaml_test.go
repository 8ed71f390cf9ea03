package topologies_test

import (
	"bytes"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/topologies"
)

func TestLongListsAreWrittenAsIfWhole(t *testing.T) {
	g := NewWithT(t)
	graph, err := topologies.Load("ring:40")
	g.Expect(err).NotTo(HaveOccurred())
	graph, err = topologies.LoadDemands(graph, "gravity", 1)
	g.Expect(err).NotTo(HaveOccurred())

	var whole, streamed bytes.Buffer
	encoder := yaml.NewEncoder(&whole)
	encoder.SetIndent(2)
	g.Expect(encoder.Encode(graph)).To(Succeed())
	g.Expect(topologies.Write(&streamed, graph, topologies.YAML)).To(Succeed())
	g.Expect(streamed.String()).To(Equal(whole.String()))
}

func TestYAMLThatCouldNotBeReadBackIsRefused(t *testing.T) {
	g := NewWithT(t)
	routers := make([]topologies.Router, 2000)
	for i := range routers {
		routers[i].Label = strings.Repeat("x", 10_000)
	}
	graph, err := topologies.New("wordy", routers, nil)
	g.Expect(err).NotTo(HaveOccurred())
	var text bytes.Buffer
	g.Expect(topologies.Write(&text, graph, topologies.YAML)).To(MatchError(MatchRegexp(`only about [1-9]\d* of the 2000 routers`)))
	g.Expect(text.Len()).To(BeZero())
}
