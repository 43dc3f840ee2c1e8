# Builds the BlueOS extension. A tag such as v0.1.0 also publishes it to Docker Hub, where the
# store looks. That needs the variable DOCKER_USERNAME and the secret DOCKER_TOKEN. The variable
# CONTACT_EMAIL goes into the store's labels.
name: Extension

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
    paths: [Dockerfile, .dockerignore, pyproject.toml, .github/workflows/extension.yml]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  image:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    env:
      PUBLISH: ${{ github.ref_type == 'tag' }}
      REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
    steps:
      - uses: actions/checkout@v4
      - name: Read the version
        id: project
        run: |
          version=$(python3 -c 'import tomllib; print(tomllib.load(open("pyproject.toml", "rb"))["project"]["version"])')
          if [ "$PUBLISH" = true ] && [ "$GITHUB_REF_NAME" != "v$version" ]; then
            echo "::error::The tag is $GITHUB_REF_NAME, but pyproject.toml says $version"
            exit 1
          fi
          echo "version=$version" >> "$GITHUB_OUTPUT"
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        if: env.PUBLISH == 'true'
        with:
          username: ${{ vars.DOCKER_USERNAME }}
          password: ${{ secrets.DOCKER_TOKEN }}
      - uses: docker/build-push-action@v6
        with:
          context: .
          platforms: linux/arm/v7,linux/arm64,linux/amd64
          push: ${{ env.PUBLISH }}
          provenance: false
          tags: ${{ vars.DOCKER_USERNAME || 'local' }}/rov-ftc:${{ steps.project.outputs.version }}
          build-args: |
            VERSION=${{ steps.project.outputs.version }}
            WEBSITE=${{ env.REPOSITORY }}
            SUPPORT=${{ env.REPOSITORY }}/issues
            README=https://raw.githubusercontent.com/${{ github.repository }}/${{ github.sha }}/README.md
            EMAIL=${{ vars.CONTACT_EMAIL }}
