"""`python app.py` serves the dashboard, and `app:server` is its WSGI entry."""

import sys

from dashboard.cli import main, served_workspace

if __name__ == "__main__":
    sys.argv.insert(1, "serve")
    main()
else:
    from dashboard.factory import create_app

    server = create_app(served_workspace()).server
