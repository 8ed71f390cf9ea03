package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/testenv"
)

func TestGeneratedFilesFollowTheOptions(t *testing.T) {
	g := NewWithT(t)
	for name, generate := range files {
		want, err := generate(testenv.Root())
		g.Expect(err).NotTo(HaveOccurred())
		got, err := os.ReadFile(filepath.Join(testenv.Root(), name))
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(string(got)).To(Equal(string(want)), `%s is out of date: run "go generate ./harness"`, name)
	}
}

func TestAnOptionIsAddedToTheSchemaOnce(t *testing.T) {
	g := NewWithT(t)
	text := []byte(`{"properties": {"kept": {"const": 1}}}`)
	wait := options.Field{Key: "wait", Kind: options.KindSpan, Help: "wait this <TIME>"}
	for range 2 {
		var err error
		text, err = withOption(text, []string{"properties"}, wait, nil)
		g.Expect(err).NotTo(HaveOccurred())
	}
	g.Expect(bytes.Count(text, []byte(`"wait"`))).To(Equal(1))
	g.Expect(text).To(MatchJSON(`{"properties": {
		"kept": {"const": 1},
		"wait": {"description": "Wait this time.", "allOf": [{"$ref": "#/definitions/span"}]}}}`))

	_, err := withOption(text, []string{"properties"}, options.Field{Key: "novel", Kind: options.KindOwn}, nil)
	g.Expect(err).To(MatchError(ContainSubstring("by hand")))
}
