// Checks the dashboard on standard input with the strict decoders that Grafana generates from its schemas.
// They refuse a missing or unknown field and a wrong type, down to each panel's options and each Prometheus query.
package main

import (
	"encoding/json"
	"io"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/cog/plugins"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

func check(err error) {
	// The strict decoders report success as an empty list of errors, which is not nil.
	if err != nil && err.Error() != "" {
		log.Fatal(err)
	}
}

func main() {
	plugins.RegisterDefaultPlugins()
	text, err := io.ReadAll(os.Stdin)
	check(err)
	check(new(dashboard.Dashboard).UnmarshalJSONStrict(text))

	// That empty list also makes them leave the panels out of their result, so the ranges are checked on another.
	var decoded dashboard.Dashboard
	check(json.Unmarshal(text, &decoded))
	check(decoded.Validate())
}
