package harness_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/harness"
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
	root := scenarioSchema()
	for pattern, object := range map[string]*jsonschema.Schema{
		"%s: []":             root,
		"links: {%s: []}":    root.Properties["links"],
		"bfd: {%s: []}":      root.Properties["bfd"],
		"timeline: {%s: []}": root.Properties["timeline"].Else.Ref,
		"expect: {%s: []}":   root.Properties["expect"].Else.Ref,
	} {
		if len(object.Properties) == 0 {
			t.Errorf("the schema has no keys for %q", pattern)
		}
		for key := range object.Properties {
			if object == root && slices.Contains(root.Required, key) {
				continue
			}
			text := "format: 1\ntopology: ring:3\n" + fmt.Sprintf(pattern, key)
			_, err := harness.Load(saveAs(t, t.TempDir(), "s.yaml", text))
			if err == nil || strings.Contains(err.Error(), "unknown key") {
				t.Errorf("%s\ngave %v, and not a complaint about the value", text, err)
			}
		}
	}
}
