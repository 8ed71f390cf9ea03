package harness_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/internal/testenv"
)

var scenarioSchema = sync.OnceValue(func() *jsonschema.Schema {
	return jsonschema.NewCompiler().MustCompile(filepath.Join(testenv.Root(), "scenarios", "scenario.schema.json"))
})

// checkSchema validates YAML as an editor does, by way of JSON.
func checkSchema(t *testing.T, text string) error {
	t.Helper()
	var document any
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	asJSON, err := json.Marshal(document)
	if err == nil {
		document, err = jsonschema.UnmarshalJSON(bytes.NewReader(asJSON))
	}
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return scenarioSchema().Validate(document)
}

func checkFileSchema(t *testing.T, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err == nil {
		err = checkSchema(t, string(text))
	}
	if err != nil {
		t.Errorf("%s: %v", path, err)
	}
}

func TestSchemaHasNoKeyThatTheLoaderLacks(t *testing.T) {
	var document map[string]yaml.Node
	if err := yaml.Unmarshal([]byte(everyKey+"fail: all\n"), &document); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(slices.Sorted(maps.Keys(document)), slices.Sorted(maps.Keys(scenarioSchema().Properties))); diff != "" {
		t.Error(diff)
	}
}
