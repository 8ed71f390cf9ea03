package topologies_test

import "testing"

// cyrillic is a triangle whose names keep only the digits of its labels.
const cyrillic = "source,target\nМосква 1,Казань 2\nКазань 2,Омск 3\nОмск 3,Москва 1\n"

func TestFindByNameOrLabel(t *testing.T) {
	g := parse(t, cyrillic+"東京,Αθήνα\nΑθήνα,São Paulo\n")
	for text, want := range map[string]string{
		"1": "1", "Казань 2": "2", "東京": "r3", "r4": "r4", "Αθήνα": "r4", "Sa\u0303o\u00a0Paulo": "Sao_Paulo", "Sao_Paulo": "Sao_Paulo",
	} {
		r, err := g.Find(text)
		if err != nil || g.RouterName(r) != want {
			t.Errorf("%q gives %s, %v, want %s", text, g.RouterName(r), err, want)
		}
	}
	_, err := g.Find("Казан 2")
	wantError(t, err, `did you mean "Казань 2"?`)
	_, err = g.Find("")
	wantError(t, err, "no router")

	twins := parse(t, `graph [ node [ id 1 label "St X" ] node [ id 2 label "St X" ] edge [ source 1 target 2 ] ]`)
	_, err = twins.Find("St X")
	wantError(t, err, `2 routers have the label "St X": use a name, such as "St_X-2"`)
}

func TestDemandsNeverBindToAnotherRouter(t *testing.T) {
	for _, c := range []struct{ topology, demands, want string }{
		{cyrillic, "Тверь 1,Омск 3,5M\n", `no router "Тверь 1"`},
		{cyrillic, "(1),Омск 3,5M\n", `no router "(1)"`},
		{cyrillic, ",Тверь 1,Омск 3\nТверь 1,0,5M\nОмск 3,0,0\n", `no router "Тверь 1"`},
		{cyrillic, "routers: [{name: '1', label: Тверь 1}, '3']\ndemands: [['1', '3', 5M]]\n", `no router "Тверь 1"`},
		{"1 2\n", "東京1,2,5M\n", `no router "東京1"`},
		{"Core α,P\nP,Q\n", "Core β,P,5M\n", `no router "Core β"`},
		{"Malmö,Malmo\n", "Malmó,Malmö,5M\n", `no router "Malmó"`},
		{cyrillic + "1,Омск 3\n", "1,Омск 3,5M\n", `write "1-2" for the first, or "Москва 1" for the second`},
	} {
		_, err := demandsFrom(t, parse(t, c.topology), c.demands)
		wantError(t, err, c.want)
	}
}
