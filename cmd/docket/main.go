// Command docket handles what waits on a person, or must reach one, for a research repository.
package main

import "github.com/docket-project/docket/cli"

// version is set by make dist.
var version string

func main() { cli.Main(cli.Options{Engine: embedded, Version: version}) }
