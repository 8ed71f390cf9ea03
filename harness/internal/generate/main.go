// Generate writes the files that follow from package options: the types and
// constants of the public Spec, and the JSON Schema of scenarios. Its argument is
// the root of the repository.
package main

import (
	"log"
	"os"
	"path/filepath"
)

// files says how to make each file, by its path from the root.
var files = map[string]func(root string) ([]byte, error){
	"harness/spec.go":    publicTypes,
	"harness/choices.go": publicChoices,
	schemaPath:           schema,
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate ROOT")
	}
	root := os.Args[1]
	for name, generate := range files {
		text, err := generate(root)
		if err != nil {
			log.Fatalf("%s: %v", name, err)
		}
		if err := os.WriteFile(filepath.Join(root, name), text, 0o666); err != nil {
			log.Fatal(err)
		}
	}
}
