# Builds the BlueOS extension, and keeps the files that BlueOS 1.5 can install. A tag such as v0.1.0
# also publishes it to Docker Hub, where the store looks. That needs the variable DOCKER_USERNAME
# and the secret DOCKER_TOKEN. The variable CONTACT_EMAIL goes into the store's labels.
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
      - name: Build
        env:
          VERSION: ${{ steps.project.outputs.version }}
          ACCOUNT: ${{ vars.DOCKER_USERNAME || 'local' }}
          WEBSITE: ${{ env.REPOSITORY }}
          SUPPORT: ${{ env.REPOSITORY }}/issues
          README: https://raw.githubusercontent.com/${{ github.repository }}/${{ github.sha }}/README.md
          EMAIL: ${{ vars.CONTACT_EMAIL }}
        run: |
          build() {
            docker buildx build --provenance=false --tag "$ACCOUNT/rov-ftc:$VERSION" \
              --build-arg VERSION --build-arg WEBSITE --build-arg SUPPORT \
              --build-arg README --build-arg EMAIL "$@" .
          }
          build --platform linux/arm/v7,linux/arm64,linux/amd64 --output "type=image,push=$PUBLISH"
          build --platform linux/arm/v7 --output type=docker,dest=rov-ftc-armv7.tar
          build --platform linux/arm64 --output type=docker,dest=rov-ftc-arm64.tar
      - uses: actions/upload-artifact@v4
        with:
          name: rov-ftc-${{ steps.project.outputs.version }}
          path: rov-ftc-*.tar
          if-no-files-found: error
