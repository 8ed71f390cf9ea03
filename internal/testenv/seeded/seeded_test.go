package seeded_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestEveryPropertyTestIsSeeded(t *testing.T) {
	const module = "github.com/faultline-net/faultline"
	const testBinaries = `{{if eq .Name "main"}}{{.ImportPath}} {{join .Deps " "}}{{end}}`
	listed, err := exec.CommandContext(t.Context(), "go", "list", "-test", "-f", testBinaries, module+"/...").Output()
	if err != nil {
		t.Fatal(err)
	}
	properties := 0
	for line := range strings.Lines(string(listed)) {
		packages := strings.Fields(line)
		if !slices.Contains(packages, "pgregory.net/rapid") {
			continue
		}
		properties++
		if !slices.Contains(packages, module+"/internal/testenv/seeded") {
			t.Errorf("%s does not import this package", packages[0])
		}
	}
	if properties == 0 {
		t.Error("no property test was found")
	}
}
