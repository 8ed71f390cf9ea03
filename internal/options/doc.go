// Package options is the one description of a run. The flags, the keys of a
// scenario, its JSON Schema, harness.Spec, and the settings that a result records
// for the journal and for merge all come from the fields of [Options].
//
// To add an option, add a field with its tags, and run "go generate ./harness".
//
//	key       its key in a scenario
//	flag      its flag
//	group     which commands take the flag: see [Group]
//	help      a line for --help and the schema; <WORD> names the flag's value
//	kind      what values it takes, where the type does not say: see [Kind]
//	choices   its values, the default first
//	noun      what an error calls a choice, if not its key
//	scope     where it is kept: see [Scope]
//	means     for a bool, the value of the key that sets it
//	required  it is written even when it is zero
//
// A field of a nested struct has the group and the scope of that struct. Rules
// that tie options together are in [Options.Check].
package options
