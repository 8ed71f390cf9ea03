package scenario

import (
	"bytes"
	"cmp"

	"go.yaml.in/yaml/v3"
)

// Encode writes a value as YAML, indented as people do.
func Encode[T any](value T) ([]byte, error) {
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(value), encoder.Close())
	return text.Bytes(), err
}
