from mclc.cli import main

raise SystemExit(main())
